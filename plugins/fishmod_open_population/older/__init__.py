"""Catch curves, two releases and the triple catch."""
