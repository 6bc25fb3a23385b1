"""Data to learn with: ``load_*`` are published field data, and ``simulate_*`` are made up."""

from fishmod.datasets.published import (
    load_mission,
    load_pink_salmon,
    load_sockeye,
    load_sockeye_4x4,
    load_squirrel_frequencies,
    load_squirrels,
)
from fishmod.datasets.simulated import simulate_plot_survey, simulate_trawl_survey, simulate_trout

__all__ = [
    "load_mission",
    "load_pink_salmon",
    "load_sockeye",
    "load_sockeye_4x4",
    "load_squirrel_frequencies",
    "load_squirrels",
    "simulate_plot_survey",
    "simulate_trawl_survey",
    "simulate_trout",
]
