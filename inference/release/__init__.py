"""What a release promises: its interface, and that its stored files keep opening."""
