"""Pollock's robust design: closed sessions, with an open population between them."""

from fishmod_open_population.robust.model import RobustDesign

ESTIMATORS: list[type] = [RobustDesign]
