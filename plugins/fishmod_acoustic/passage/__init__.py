"""Counts along transects, expanded by the time that fish spend in the beam."""
