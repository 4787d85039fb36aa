"""Parts of PyMC graphs. They import PyMC, so import them only where a graph is built."""
