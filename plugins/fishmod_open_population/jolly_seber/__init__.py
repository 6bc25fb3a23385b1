"""Jolly-Seber models: abundance, births and escapement."""

ESTIMATORS: list[type] = []
