"""Cormack-Jolly-Seber models: survival of marked fish."""
