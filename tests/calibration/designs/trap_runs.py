"""Seasons at a smolt trap, made day by day and not from the model, and added up into weeks."""

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import fishmod as fm
from scoring import sizes

WEEKS = 18
DAYS = np.arange(7 * WEEKS)
WEEK = DAYS // 7
FLOOD = [6, 7]  # the weeks of the peak
DELAYS = np.array([2, 5, 7, 8, 8, 7, 7, 6, 6, 5, 5, 5, 4, 4, 4, 3, 3, 3, 2, 2, 2, 2]) / 100
SOUND, FIELD = {"replicates": 200}, {"replicates": 200, "field": True, "before": "posterior"}


def wandering(rng, sd, memory):
    """A daily autoregression."""
    shocks = rng.normal(0, sd * np.sqrt(1 - memory**2), 2 * len(DAYS))
    return signal.lfilter([1], [1, -memory], shocks)[len(DAYS) :]


def river(rng, fish=100_000, flood=False, drift=0.0):
    """Each day's flow, fish and efficiency. A flood moves more fish, and a third as many stay."""
    flooded = np.isin(WEEK, FLOOD) * flood
    log_flow = wandering(rng, 0.25, 0.9) + np.log(4) * flooded
    humps = 0.7 * stats.norm.pdf(DAYS, 49, 13) + 0.3 * stats.norm.pdf(DAYS, 88, 11)
    moving = humps * np.exp(wandering(rng, 0.4, 0.7) + 0.3 * log_flow)
    by_chance = rng.normal(0, 0.15, WEEKS)[WEEK] + rng.normal(0, 0.1, len(DAYS))
    logit = special.logit(0.09) - 0.8 * log_flow + by_chance + drift * (DAYS / len(DAYS) - 0.25)
    return 30 * np.exp(log_flow), rng.multinomial(fish, moving / moving.sum()), special.expit(logit)


def weekly(daily):
    return np.reshape(daily, (WEEKS, 7, -1)).sum(axis=1).squeeze()


def season(rng, state, *, fishing=True, most=300, trials=True, delays=(1.0,)):
    """Up to ``most`` of a week's catch are marked, and released on the days that are fished."""
    flow, fish, efficiency = state
    fishing = np.broadcast_to(fishing, len(DAYS))
    chance, days_fished = efficiency * fishing, weekly(fishing)
    catch = weekly(rng.binomial(fish, chance))
    marks = np.minimum(most, catch) * trials // np.maximum(days_fished, 1)
    released, lags = marks[WEEK] * fishing, (len(delays) + 5) // 7
    recaptured = np.zeros((WEEKS, lags + 1), dtype=int)
    for delay, passing in enumerate(rng.multinomial(released, delays).T):
        caught = rng.binomial(passing, np.pad(chance, (0, delay))[delay:])
        np.add.at(recaptured, (WEEK, (DAYS + delay) // 7 - WEEK), caught)
    columns = {
        "week": np.arange(WEEKS) + 10,
        "released": weekly(released),
        **{f"lag{k}": recaptured[:, k] for k in range(lags + 1)},
        "unmarked": np.where(days_fished > 0, catch, np.nan),
    }
    return pd.DataFrame(columns).assign(fished=days_fished / 7, flow=weekly(flow) / 7)


def fitting(weeks, right="1", method="smooth"):
    counts = ", ".join(weeks.filter(like="lag"))
    return lambda: fm.TrapRun(f"cbind(released, {counts}, unmarked) ~ {right}", weeks).fit(method)


def trap_out(rng, weeks=3):
    return ~np.isin(WEEK, rng.choice(np.arange(1, WEEKS - 1), weeks, replace=False))


@sizes("TrapRun", **SOUND, small=(10_000, 100), typical=(100_000, 300), large=(2_000_000, 2000))
def ordinary(rng, fish, most):
    return fitting(season(rng, river(rng, fish), most=most)), fish


@sizes("TrapRun, single weeks", **SOUND, ordinary_season=())
def single_weeks(rng):
    state = river(rng)
    return fitting(season(rng, state)), dict(enumerate(weekly(state[1])[2:-2], 12))


@sizes("TrapRun", **FIELD, gaps=())
def gaps(rng):
    weeks = season(rng, river(rng), fishing=trap_out(rng), trials=rng.random(WEEKS) > 0.3)
    return fitting(weeks), 100_000


@sizes("TrapRun", **FIELD, weeks_fished_in_part=())
def in_part(rng):
    missed = (rng.random(WEEKS) < 0.6) * rng.integers(1, 5, WEEKS)
    fishing = (DAYS + rng.integers(7, size=WEEKS)[WEEK]) % 7 >= missed[WEEK]
    return fitting(season(rng, river(rng), fishing=fishing)), 100_000


@sizes("TrapRun", **FIELD, four_releases_of_100=())
def sparse_releases(rng):
    trials = np.isin(np.arange(WEEKS), np.array([3, 6, 9, 12]) + rng.integers(2, size=4))
    return fitting(season(rng, river(rng), most=105, trials=trials)), 100_000


@sizes("TrapRun", **FIELD | {"replicates": 150}, travel_over_four_weeks=())
def travel(rng):
    return fitting(season(rng, river(rng), fishing=trap_out(rng, 2), delays=DELAYS)), 100_000


@sizes("TrapRun, with flow", **FIELD, flood=("log(flow)", True))
@sizes("TrapRun, with flow", **FIELD, flood_without_a_release=("log(flow)", False))
@sizes("TrapRun, without flow", **FIELD, flags=("shrunk_efficiency",), flood=("1", True))
@sizes(
    "TrapRun, without flow",
    **FIELD | {"replicates": 100},
    flags=("unmeasured_run",),
    flood_without_a_release=("1", False),
)
def flood(rng, right, tried):
    trials = tried | ~np.isin(np.arange(WEEKS), FLOOD)
    return fitting(season(rng, river(rng, flood=True), trials=trials), right), 100_000


@sizes(
    "TrapRun", **FIELD | {"replicates": 100}, flags=("extrapolation",), drift_after_the_trials=()
)
def drifting(rng):
    return fitting(season(rng, river(rng, drift=2.0), trials=np.arange(WEEKS) < 6)), 100_000


@sizes("TrapRun, stratified", replicates=1000, ordinary_season=(100_000, False))
@sizes("TrapRun, stratified", replicates=1000, field=True, flood=(100_000, True))
@sizes(
    "TrapRun, stratified",
    replicates=1000,
    field=True,
    flags=("few_recaptures",),
    tiny_run=(1500, False),
)
def stratified(rng, fish, flooded):
    weeks = season(rng, river(rng, fish, flooded))
    weeks["stratum"] = np.maximum((weeks.released > 0).cumsum(), 1)
    return fitting(weeks, method="stratified"), fish
