"""One module a model: its specification, PyMC graph and forecast."""
