"""The cohort engine: totals for each group of members who share a future."""
