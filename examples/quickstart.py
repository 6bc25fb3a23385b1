"""One short analysis from each of the six families.

Each prints its estimate with 95% limits. For more, print ``results.summary()``, or write a page
for a reviewer with ``results.report("name.html")``.
"""

from contextlib import suppress

import fishmod as fm
from fishmod import datasets

trout = datasets.simulate_trout(size=1000)
smolts = fm.CormackJollySeber.example().data
recoveries = fm.TagRecovery.example().data
merged = {"early": "first", "middle": "first", "late": "second"}
mission = datasets.load_mission()
groups, strata, trials, truth = datasets.simulate_plot_survey()
seen = fm.CaptureModel("observed ~ cover", trials).fit()

ANALYSES = {
    "Mark-recapture: simulated trout, with large ones easier to catch. The truth is 1,000": (
        fm.Huggins("history ~ occasion + length", trout).fit()
    ),
    "Open population: survival of simulated smolts in each reach. The truth is 0.8": (
        fm.CormackJollySeber("history ~ 1", smolts, survival="~ 1").fit()
    ),
    "Tag recovery: a made-up salmon run, tagged early, in the middle and late": (
        fm.TagRecovery("~ stratum", recoveries).fit()
    ),
    "Pooling: the same run, with its first two strata merged": (
        fm.PooledRecovery("~ stratum", recoveries, row_groups=merged).fit()
    ),
    "Acoustics: salmon passing Mission on 31 August 1993 (Pacific Salmon Commission)": (
        fm.RiverPassage.from_summary("~ 1", mission, paper_speed=0.478).fit()
    ),
    f"Horvitz-Thompson: a simulated survey of plots, with some missed. The truth is {truth:,}": (
        fm.HorvitzThompson("total ~ 1", groups, capture=seen, strata=strata).fit()
    ),
}


def number(value):
    return f"{value:,.0f}" if value > 1 else f"{value:.3f}"


for title, results in ANALYSES.items():
    table = results.summary_frame()[["estimate", "se", "lower", "upper"]].copy()
    with suppress(fm.DataError):  # rates of survival have no total
        table.loc["total"] = [results.estimate, results.se, *results.interval()]
    print(f"\n{title}\n{table.to_string(float_format=number, index_names=False, col_space=9)}")
