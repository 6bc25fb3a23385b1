"""Surveys in which each animal seen is weighted by the inverse of its chance of being seen."""

from fishmod.plugin import Interval, hookimpl
from fishmod_horvitz_thompson.datras import read_datras
from fishmod_horvitz_thompson.sample_plots.limits import wong
from fishmod_horvitz_thompson.sample_plots.model import HorvitzThompson
from fishmod_horvitz_thompson.transects.line import LineTransect
from fishmod_horvitz_thompson.transects.point import PointTransect
from fishmod_horvitz_thompson.transects.trap import TrapTransect
from fishmod_horvitz_thompson.trawl.herding import gear_efficiency, herded_share
from fishmod_horvitz_thompson.trawl.model import TrawlSurvey

__all__ = [
    "HorvitzThompson",
    "LineTransect",
    "PointTransect",
    "TrapTransect",
    "TrawlSurvey",
    "gear_efficiency",
    "herded_share",
    "read_datras",
]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [HorvitzThompson, TrawlSurvey, LineTransect, PointTransect, TrapTransect]


@hookimpl
def fishmod_intervals() -> list[Interval]:
    return [
        Interval("wong", wong, lambda moments: moments.seen is not None),
        Interval(
            "wong_t",
            lambda moments, alpha: wong(moments, alpha, with_df=True),
            lambda moments: moments.seen is not None and moments.df is not None,
        ),
    ]
