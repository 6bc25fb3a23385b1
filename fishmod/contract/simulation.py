"""The estimator against its simulator, in studies where the example's fit is the truth."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from fishmod.contract.scores import Score, bias_score, coverage_score, variance_score
from fishmod.contract.sequential import settle
from fishmod.contract.trials import (
    COLUMNS,
    TOTAL,
    NotChecked,
    Trial,
    blocks_of,
    every_row,
    require,
    require_same,
    row_names,
)
from fishmod.results.calibration import whole_fish
from fishmod.results.results import Results

_STUDIES = (100, 200, 400, 800)
_LEAST_USABLE_SHARE = 0.5
# How far the example's standard error may lie beyond those of all the simulated studies.
_BEYOND_THE_RANGE = 1.25


def _simulator(trial: Trial) -> Callable[[np.random.Generator], Results]:
    if (simulate := trial.fit._record.simulate) is None:
        raise NotChecked("the fit has no simulator; supply results(simulate=)")
    return simulate


def _studies(trial: Trial, count: int, *, limits: bool) -> list[pd.DataFrame | None]:
    """Those already made serve again, so the check that needs limits comes first."""
    simulate = _simulator(trial)
    for seed in range(len(trial.simulated), count):
        try:
            with np.errstate(all="ignore"):
                fit = simulate(np.random.default_rng(seed))
                trial.simulated.append(every_row(fit, limits=limits))
        except Exception:  # a rare draw may be beyond the estimator; too many are reported
            trial.simulated.append(None)
    return trial.simulated[:count]


def _outcomes(trial: Trial, count: int, *, limits: bool = False) -> dict[str, pd.DataFrame]:
    """For each row that the example estimates, the studies in which it has a finite error."""
    rows = every_row(trial.fit)
    for name, block in blocks_of(trial.fit).items():
        if not block._record.simulated:
            own = [*row_names(name, block.params.index), f"{TOTAL} of {name}"]
            rows = rows.drop(own, errors="ignore")
    rows = rows[np.isfinite(rows["se"])]
    made = _studies(trial, count, limits=limits)
    studies = [each.reindex(rows.index) for each in made if each is not None]
    stacked = np.reshape(studies, (len(studies), *rows.shape))
    usable = np.isfinite(stacked[:, :, COLUMNS.index("se")])
    return {
        row: pd.DataFrame(stacked[usable[:, j], j], columns=COLUMNS)
        for j, row in enumerate(rows.index)
    }


def _truths(fit: Results) -> dict[str, list[float]]:
    """Each row's estimate and, since a simulator may round it, the same in whole fish."""
    truths = {row: [value] for row, value in every_row(fit)["estimate"].items()}
    population = whole_fish(fit._analytic).values
    for row, value in zip(row_names("", fit.params.index), population, strict=True):
        truths[row].append(value)
    if TOTAL in truths and fit._analytic.total is None:
        truths[TOTAL].append(population.sum())
    return truths


def _settle(
    trial: Trial, score: Callable[[pd.DataFrame, float], Score], *, limits: bool = False
) -> None:
    _simulator(trial)
    truths = _truths(trial.fit)

    def scored(row: str, studies: pd.DataFrame, count: int) -> Score:
        if len(studies) < _LEAST_USABLE_SHARE * count:
            return Score("undecided", f"has a standard error in only {len(studies)}")
        scores = map(partial(score, studies), truths[row])
        return min(scores, key=lambda each: ("passes", "undecided", "fails").index(each.verdict))

    def scores(count: int) -> dict[str, Score]:
        outcomes = _outcomes(trial, count, limits=limits)
        return {row: scored(row, each, count) for row, each in outcomes.items()}

    settle(scores, _STUDIES, "simulated studies")


def simulator_repeats(trial: Trial) -> None:
    simulate = _simulator(trial)
    first, again, other = (simulate(np.random.default_rng(seed)) for seed in (1, 1, 2))
    require_same(first, again)
    require(not first.params.equals(other.params), "the simulation does not depend on its seed")


def variance_agrees_with_the_simulator(trial: Trial) -> None:
    # A simulator may fit its studies by other code than gave the example's own standard error.
    own = every_row(trial.fit)["se"]
    for row, studies in _outcomes(trial, _STUDIES[0]).items():
        if len(studies) >= _LEAST_USABLE_SHARE * _STUDIES[0]:
            least, most = studies["se"].min(), studies["se"].max()
            rounding = 1e-6 * studies["estimate"].abs().max()
            require(
                least / _BEYOND_THE_RANGE - rounding
                <= own[row]
                <= most * _BEYOND_THE_RANGE + rounding,
                f"{row} has a standard error of {own[row]:.3g} in the example, but from "
                f"{least:.3g} to {most:.3g} in simulated studies",
            )
    _settle(trial, lambda each, _: variance_score(*each[["estimate", "se"]].to_numpy().T))


def estimates_centre_on_the_truth(trial: Trial) -> None:
    def score(studies: pd.DataFrame, truth: float) -> Score:
        estimates = studies["estimate"].to_numpy()
        return bias_score(estimates, truth, estimates.std())

    _settle(trial, score)


def limits_cover_the_truth(trial: Trial) -> None:
    def score(studies: pd.DataFrame, truth: float) -> Score:
        return coverage_score(studies["lower"].to_numpy(), studies["upper"].to_numpy(), truth)

    trial.simulated.clear()  # any that lack limits
    _settle(trial, score, limits=True)


CHECKS = (
    simulator_repeats,
    limits_cover_the_truth,
    variance_agrees_with_the_simulator,
    estimates_centre_on_the_truth,
)
