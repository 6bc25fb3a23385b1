"""Cormack-Jolly-Seber models: survival of marked fish."""

from fishmod_open_population.survival.model import CormackJollySeber

ESTIMATORS: list[type] = [CormackJollySeber]
