"""A series of releases, and of catches that are killed."""
