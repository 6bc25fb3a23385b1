"""Surveys in which each animal seen is weighted by the inverse of its chance of being seen."""

from fishmod.plugin import Array, Interval, Moments, hookimpl, log_limits
from fishmod_horvitz_thompson.plots.model import HorvitzThompson
from fishmod_horvitz_thompson.transects.line import LineTransect
from fishmod_horvitz_thompson.transects.trap import TrapTransect
from fishmod_horvitz_thompson.trawl.herding import gear_efficiency, herded_share
from fishmod_horvitz_thompson.trawl.model import TrawlSurvey

__all__ = [
    "HorvitzThompson",
    "LineTransect",
    "TrapTransect",
    "TrawlSurvey",
    "gear_efficiency",
    "herded_share",
]


def _wong(moments: Moments, alpha: float, with_df: bool = False) -> tuple[Array, Array]:
    """Wong (1996): the animals not seen are log-normal, with their estimate as the mean."""
    assert moments.seen is not None
    return log_limits(moments, alpha, base=moments.seen, mean_unbiased=True, with_df=with_df)


@hookimpl
def fishmod_estimators() -> list[type]:
    return [HorvitzThompson, TrawlSurvey, LineTransect, TrapTransect]


@hookimpl
def fishmod_intervals() -> list[Interval]:
    return [
        Interval("wong", _wong, lambda moments: moments.seen is not None),
        Interval(
            "wong_t",
            lambda moments, alpha: _wong(moments, alpha, with_df=True),
            lambda moments: moments.seen is not None and moments.df is not None,
        ),
    ]
