"""Parts of PyMC graphs. They import PyMC, so import them only where a graph is built."""

from bayespension.compiled import forgive_failed_saves

forgive_failed_saves()
