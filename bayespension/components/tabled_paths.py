"""How a component says that its paths are read from a table, and are no random sample."""

TABLED_PATHS = "tabled_paths"
"""An attribute of its drivers: how many paths the table has."""
