"""Jolly-Seber models: abundance, births and escapement."""

from fishmod_open_population.jolly_seber.model import JollySeber

ESTIMATORS: list[type] = [JollySeber]
