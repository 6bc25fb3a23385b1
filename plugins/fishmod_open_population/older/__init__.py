"""Catch curves, two releases and the triple catch."""

ESTIMATORS: list[type] = []
