"""Catch curves, two releases and the triple catch."""

from fishmod_open_population.older.catch_curve import CatchCurve
from fishmod_open_population.older.releases import TripleCatch, TwoReleases

ESTIMATORS: list[type] = [CatchCurve, TwoReleases, TripleCatch]
