"""Abundance and passage from echo sounders and sonar."""

from fishmod.plugin import hookimpl
from fishmod_acoustic.passage.river import RiverPassage

__all__ = ["RiverPassage"]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [RiverPassage]
