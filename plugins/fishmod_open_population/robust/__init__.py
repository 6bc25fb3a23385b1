"""Pollock's robust design."""

ESTIMATORS: list[type] = []
