"""New members: from the education pipeline, from their growth rate, or as given."""
