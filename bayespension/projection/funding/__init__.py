"""What the sponsor of a funded plan pays, path by path."""
