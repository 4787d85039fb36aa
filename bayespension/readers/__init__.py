"""Users' files to checked, tidy tables."""
