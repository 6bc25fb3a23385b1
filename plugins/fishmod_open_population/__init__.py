"""Open populations, in which fish are born, die and leave. Each subpackage is one design."""

from fishmod.plugin import hookimpl
from fishmod_open_population.jolly_seber.model import JollySeber
from fishmod_open_population.older.catch_curve import CatchCurve
from fishmod_open_population.older.releases import TripleCatch, TwoReleases
from fishmod_open_population.ptagis.reading import read_ptagis
from fishmod_open_population.robust.model import RobustDesign
from fishmod_open_population.survival.model import CormackJollySeber

__all__ = [
    "CatchCurve",
    "CormackJollySeber",
    "JollySeber",
    "RobustDesign",
    "TripleCatch",
    "TwoReleases",
    "read_ptagis",
]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [CormackJollySeber, JollySeber, RobustDesign, CatchCurve, TwoReleases, TripleCatch]
