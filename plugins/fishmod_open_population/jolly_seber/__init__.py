"""Jolly-Seber models: abundance, births and escapement."""
