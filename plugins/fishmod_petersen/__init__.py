"""Mark-recapture in a closed population."""

from fishmod.plugin import hookimpl
from fishmod_petersen.huggins.model import Huggins
from fishmod_petersen.two_sample.petersen import Petersen

__all__ = ["Huggins", "Petersen"]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [Petersen, Huggins]
