"""One analysis from each of the six families."""

import warnings

import fishmod as fm
from fishmod import datasets

# Each summary prints its own diagnostics, so the warnings would only repeat them.
warnings.simplefilter("ignore", fm.FishmodWarning)


def show(title, results):
    print(f"\n# {title}\n\n{results.summary()}")


show(
    "Petersen: Schaefer's (1951) sockeye, all weeks together",
    fm.Petersen.from_counts(marked=2351, examined=10472, recaptured=520).fit(),
)

show(
    "Open population: SIMULATED smolts, of which 80% survive each reach",
    fm.CormackJollySeber("history ~ 1", fm.CormackJollySeber.example().data, survival="~ 1").fit(),
)

show(
    "Tag recovery: the same sockeye in Darroch's (1961) 4 x 4 strata",
    fm.TagRecovery("~ stratum", datasets.load_sockeye_4x4()).fit("least_squares"),
)

weeks = ["w1-3", "w1-3", "w1-3", "w4", "w5", "w6-8", "w6-8", "w6-8"]
show(
    "Pooling: the same sockeye, with sparse tagging weeks merged",
    fm.PooledRecovery("~ stratum", datasets.load_sockeye(), row_groups=weeks).fit("least_squares"),
)

show(
    "Acoustic: salmon passing Mission on 31 August 1993 (Pacific Salmon Commission)",
    fm.RiverPassage.from_summary("~ layer", datasets.load_mission(), paper_speed=0.478).fit(),
)

groups, strata, trials, truth = datasets.simulate_plot_survey()
seen = fm.CaptureModel("observed ~ cover", trials).fit()
show(
    f"Horvitz-Thompson: a SIMULATED plot survey of {truth:,} animals",
    fm.HorvitzThompson("total ~ stratum", groups, capture=seen, strata=strata).fit(),
)
