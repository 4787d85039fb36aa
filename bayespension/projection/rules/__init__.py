"""A scheme as data: its benefits, contributions, leaving, funding and assets."""
