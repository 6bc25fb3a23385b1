"""Densities along transects, from integrated echoes."""
