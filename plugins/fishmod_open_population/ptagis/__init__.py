"""Capture histories from the exports of PTAGIS, the Columbia Basin's PIT tag database."""

from fishmod_open_population.ptagis.reading import read_ptagis

__all__ = ["read_ptagis"]
