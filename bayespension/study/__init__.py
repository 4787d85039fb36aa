"""The study file: its schema, scenarios and loading."""
