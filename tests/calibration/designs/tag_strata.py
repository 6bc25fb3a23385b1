"""The single strata of a tagging study, and fish that differ in catchability."""

import numpy as np

import fishmod as fm
from designs.stratified import MOVES, table_of
from fishmod_tag_recovery import RecoveryTable
from scoring import sizes

WEEKS = np.array(
    [[0.5, 0.35, 0.15, 0], [0.1, 0.45, 0.3, 0.15], [0, 0.1, 0.5, 0.4], [0, 0, 0.3, 0.7]]
)
SHARES = np.array([0.15, 0.35, 0.35, 0.15])
TAGGED = np.array([0.05, 0.03, 0.04, 0.05])
EXAMINED = np.array([0.09, 0.13, 0.1, 0.12])
STRATA = {"before": "wald", "replicates": 1000}


def four_weeks(rng, fish, method):
    """About 4% of a run is tagged and 11% examined, in a table of four weeks by four."""
    weekly = (fish * SHARES).round().astype(int)
    tagged = rng.binomial(weekly, TAGGED)
    table, _ = table_of(rng, tagged, weekly - tagged, WEEKS, EXAMINED)
    return lambda: fm.TagRecovery("~ stratum", table).fit(method), dict(enumerate(weekly, 1))


sizes(
    "TagRecovery, strata",
    field=True,
    least=0.97,
    **STRATA,
    few_recoveries=(20_000, "ml"),
    few_recoveries_by_Darroch=(20_000, "darroch"),
)(four_weeks)
sizes("TagRecovery, strata", quick=True, **STRATA, many_recoveries=(500_000, "ml"))(four_weeks)


@sizes("PooledRecovery, strata", **STRATA, tied_in_pairs=())
def tied_weeks(rng):
    """Two weeks share each chance of being tagged."""
    weekly = (40_000 * SHARES).round().astype(int)
    tagged = rng.binomial(weekly, [0.03, 0.03, 0.05, 0.05])
    table, _ = table_of(rng, tagged, weekly - tagged, WEEKS, EXAMINED)
    model = fm.PooledRecovery("~ stratum", table, row_groups=list("aabb"), row_pooling="logical")
    return model.fit, dict(enumerate(weekly, 1))


@sizes(
    "TagRecovery, catchability shared by both samples",
    field=True,
    unseen=True,
    flags=("poor_fit",),
    replicates=500,
    CV_of_three_tenths=(0.3,),
)
def unequal_fish(rng, cv):
    """A fish that is easy to tag is as easy to find again."""
    week = np.repeat(range(3), [15_000, 35_000, 12_000])
    catchability = rng.gamma(1 / cv**2, cv**2, len(week))
    tagged = rng.random(len(week)) < np.array([0.1, 0.06, 0.1])[week] * catchability
    place = (rng.random(len(week))[:, None] > MOVES.cumsum(axis=1)[week, :-1]).sum(axis=1)
    examined = rng.random(len(week)) < np.array([0.12, 0.18, 0.1, 0.2])[place] * catchability
    recovered = np.bincount((4 * week + place)[tagged & examined], minlength=12).reshape(3, 4)
    unmarked = np.bincount(place[examined & ~tagged])
    table = RecoveryTable(recovered, np.bincount(week[tagged]), unmarked)
    return fm.TagRecovery("~ stratum", table).fit, len(week)
