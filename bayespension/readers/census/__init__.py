"""A fund's members and pensioners, as a pension office exports them."""
