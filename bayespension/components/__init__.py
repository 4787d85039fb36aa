"""One module a model: its specification, PyMC graph and forecast."""

from bayespension.components.compile_folder import ensure_compile_folder

ensure_compile_folder()  # before any model imports PyTensor
