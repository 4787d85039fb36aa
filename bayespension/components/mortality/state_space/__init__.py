"""The recommended mortality model, with its density, its coordinates and its paths."""
