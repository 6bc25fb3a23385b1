"""Tagged and untagged fish that move between strata, and are then sampled."""

import numpy as np

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable
from scoring import sizes

MOVES = np.array([[0.6, 0.3, 0.1, 0], [0.1, 0.5, 0.3, 0.1], [0, 0.1, 0.3, 0.6]])


def table_of(rng, tagged, untagged, moves, p):
    fates = np.column_stack([moves * p, 1 - moves @ p])
    marks, others = (rng.multinomial(fish, fates)[:, :-1] for fish in (tagged, untagged))
    return RecoveryTable(marks, tagged, others.sum(axis=0)), np.sum(tagged) + np.sum(untagged)


@sizes("TagRecovery", replicates=1000, small=(1,), typical=(5,), large=(25,))
def tag_recovery(rng, scale):
    tagged, untagged = scale * np.array([[100, 140, 80], [900, 2200, 700]])
    table, size = table_of(rng, tagged, untagged, MOVES, np.array([0.12, 0.18, 0.1, 0.2]))
    return lambda: fm.TagRecovery("~ stratum", table).fit(), size


@sizes("PooledRecovery, given groups", replicates=1000, typical=(5,), large=(25,))
@sizes("PooledRecovery, given groups", replicates=500, small=(1,))
def pooled(rng, scale):
    """The two halves of each stratum move alike, so that merging them is sound."""
    tagged, untagged = scale * np.array([[70, 30, 60, 80, 30, 50], [300, 600, 1500, 700, 400, 300]])
    p = np.array([0.12, 0.18, 0.1, 0.2])
    table, size = table_of(rng, tagged, untagged, MOVES.repeat(2, axis=0), p)
    return lambda: fm.PooledRecovery("~ stratum", table, row_groups=list("aabbcc")).fit(), size


@sizes(
    "PooledRecovery, Banneheka's scenarios",
    replicates=1000,
    a=([0.02, 0.03, 0.02],),
    b=([0.02, 0.02, 0.03],),
)
def pooled_against_the_conditions(rng, p):
    """Banneheka (1995), section 6.5."""
    moves = np.array([[0.3, 0.5, 0.2], [0.1, 0.4, 0.5], [0.4, 0.5, 0.1], [0.6, 0.1, 0.3]])
    fish = [2000, 2000, 9000, 500], [200_000, 100_000, 300_000, 50_000]
    table, size = table_of(rng, *fish, moves, np.array(p))
    groups = {"row_groups": list("abcc"), "column_groups": list("abb")}
    return lambda: fm.PooledRecovery("~ stratum", table, **groups).fit(), size


@sizes("PooledRecovery, automatic", replicates=1000, small=(1,), typical=(4,), large=(20,))
def automatic(rng, scale):
    """Five weeks of a run, in which the shares tagged and recovered both drift."""
    lag = np.arange(6) - np.arange(5)[:, None]
    moves = np.select([lag == 0, lag == 1, lag == 2], [0.45, 0.4, 0.15])
    moves /= moves.sum(axis=1, keepdims=True)
    tagged, untagged = scale * np.array([[40, 110, 130, 80, 25], [300, 1100, 1900, 1300, 350]])
    table, size = table_of(rng, tagged, untagged, moves, np.linspace(0.2, 0.1, 6))
    groups = {"row_groups": "auto", "column_groups": "auto"}
    return lambda: fm.PooledRecovery("~ stratum", table, **groups).fit(), size
