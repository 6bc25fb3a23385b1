"""The trials of a capture experiment: as read, and as arrays."""
