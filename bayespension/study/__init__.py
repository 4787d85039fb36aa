"""The study file: its schema, loading and running."""
