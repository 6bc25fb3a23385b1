"""The estimator against its bootstrap, where that is more than draws from its own covariance."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.contract.scores import Score, bias_score, variance_score
from fishmod.contract.sequential import settle
from fishmod.contract.trials import (
    TOTAL,
    NotChecked,
    PartlyChecked,
    Trial,
    blocks_of,
    has_total,
    require,
    row_names,
)
from fishmod.errors import EstimationError, listing
from fishmod.inference.resampling import Resample, Resampling
from fishmod.results.results import Results
from fishmod.results.vector import EstimateVector

_FEW_REPLICATES = 20
_OTHER_STUDIES = 10
_REPLICATES = (300, 1200)
# The bootstrap and the delta method differ by more than Monte Carlo error in a small study.
_SE_FACTOR = 1.35
_NORMAL_DRAWS = {"normal", "standard_normal", "multivariate_normal", "lognormal"}
NO_RESAMPLER = "the fit has no resampler; supply Estimates(resample=), to redraw the data"
_ONLY_NORMAL = (
    "the resampler draws only normal errors, which may come from the covariance itself; "
    "redraw the data in Estimates(resample=)"
)


class _WatchedGenerator(np.random.Generator):
    """Notes which distributions are drawn from."""

    def __init__(self) -> None:
        super().__init__(np.random.PCG64(1))
        self.drawn: set[str] = set()

    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("_") and name in vars(np.random.Generator):
            self.drawn.add(name)
        return super().__getattribute__(name)


@dataclass(eq=False)
class _DryRun(Resampling):
    """Calls each resampler once, with the watched generator."""

    watched: _WatchedGenerator = field(default_factory=_WatchedGenerator)

    def child(self, number: int) -> Resampling:
        return self

    def draws(self, resample: Resample, width: int, label: str = "") -> Array:
        with suppress(EstimationError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            resample(self.watched)
        return np.full((self.replicates, width), np.nan)


def _why_circular(vector: EstimateVector) -> str | None:
    """Why these estimates' replicates cannot test their covariance, if they cannot."""
    if not vector.resamples:
        return NO_RESAMPLER
    dry_run = _DryRun(2, 1, 1, False)
    vector.replicate(dry_run)
    drawn = dry_run.watched.drawn
    return _ONLY_NORMAL if drawn and drawn <= _NORMAL_DRAWS else None


def _parts(fit: Results) -> Iterator[tuple[list[str], EstimateVector]]:
    """The rows of each block, and then its total, each with their names."""
    for name, block in blocks_of(fit).items():
        yield row_names(name, block.params.index), block._analytic
        if len(block.params) > 1 and (total := block._analytic_total) is not None:
            yield [f"{TOTAL} of {name}" if name else TOTAL], total


def _has_resampler(fit: Results) -> bool:
    return fit._analytic.resamples or (fit._total is not None and fit._total.resamples)


def _require_redrawn_data(fit: Results) -> None:
    reasons = [_why_circular(vector) for _, vector in _parts(fit)]
    if all(reasons):
        raise NotChecked(_ONLY_NORMAL if _ONLY_NORMAL in reasons else NO_RESAMPLER)


def _settle(trial: Trial, score: Callable[[Array, float, float, float], Score]) -> None:
    """``score`` takes a row's replicates, estimate, variance, and the variance not resampled."""
    _require_redrawn_data(trial.fit)
    parts = list(_parts(trial.fit))
    resampled = [(rows, vector) for rows, vector in parts if not _why_circular(vector)]

    def scores(count: int) -> dict[str, Score]:
        resampling, scored = trial.bootstrap(count)._resampling, {}
        assert resampling is not None
        for rows, vector in resampled:
            replicates = vector.replicate(resampling)
            left_out = np.zeros(len(vector))
            for source in vector.not_resampled:
                left_out += vector.components[source].variances()
            for j in np.flatnonzero(np.isfinite(vector.variance)):
                finite = replicates[np.isfinite(replicates[:, j]), j]
                if len(finite) < count / 2:
                    scored[rows[j]] = Score("undecided", f"is finite in only {len(finite)}")
                else:
                    scored[rows[j]] = score(
                        finite, vector.values[j], vector.variance[j], left_out[j]
                    )
        return scored

    settle(scores, _REPLICATES, "replicates")
    if others := [row for rows, vector in parts if _why_circular(vector) for row in rows]:
        raise PartlyChecked(f"no data are redrawn for {listing(others, 5)}; supply their resample=")


def bootstrap_repeats(trial: Trial) -> None:
    first, again, other = (
        trial.fit.bootstrap(_FEW_REPLICATES, seed=seed, progress=False) for seed in (1, 1, 2)
    )
    assert first.replicates is not None
    require(not first.replicates.equals(other.replicates), "replicates do not depend on the seed")
    blocks, repeated = blocks_of(first), blocks_of(again)
    for name in blocks_of(trial.fit):
        replicates = blocks[name].replicates if name in blocks else None
        if replicates is None:
            raise AssertionError(f"the block {name} does not follow the bootstrap")
        same = replicates.equals(repeated[name].replicates)
        require(same, f"one seed gives different replicates of the {name or 'estimates'}")


def variance_agrees_with_the_bootstrap(trial: Trial) -> None:
    def score(replicates: Array, _: float, variance: float, left_out: float) -> Score:
        return variance_score(replicates, np.full(len(replicates), np.sqrt(variance)), left_out)

    fit = trial.fit
    if _has_resampler(fit):
        resampled = trial.bootstrap(_REPLICATES[0])
        if has_total(fit):
            ratio = (pd.Series(resampled.se) / fit.se).to_numpy()
        else:
            ratio = (resampled.bse / fit.bse).to_numpy()
        near = (ratio < _SE_FACTOR) & (ratio > 1 / _SE_FACTOR)
        require(near, f"bootstrap over analytic standard error is {ratio.round(2)}")
    _settle(trial, score)


def bootstrap_centres_on_the_estimates(trial: Trial) -> None:
    def score(replicates: Array, estimate: float, variance: float, _: float) -> Score:
        return bias_score(replicates, estimate, max(replicates.std(), np.sqrt(variance)))

    _settle(trial, score)


def resampler_follows_the_data(trial: Trial) -> None:
    fit = trial.fit
    if not _has_resampler(fit):
        raise NotChecked(NO_RESAMPLER)
    ours = trial.bootstrap(_FEW_REPLICATES).replicates
    assert ours is not None
    for other_fit in _other_fits(trial):
        if (theirs := _replicates_if_different(fit, other_fit)) is not None:
            require(not ours.equals(theirs), "other data and estimates give the same replicates")
            return
    raise NotChecked("no other study could be made from the example; supply results(simulate=)")


def _other_fits(trial: Trial) -> Iterator[Callable[[], Results]]:
    """Ways to fit a study like the example: simulated, with larger counts, or with fewer rows."""
    if (simulate := trial.fit._record.simulate) is not None:
        for seed in range(_OTHER_STUDIES):
            yield partial(simulate, np.random.default_rng(seed))
    data, left = trial.study.data, str(trial.example.formula).partition("~")[0]
    counts = [name for name in data.select_dtypes("number") if isinstance(name, str)]
    doubled = {name: 2 * data[name] for name in counts if name in left}
    shorter = data.iloc[: 2 * len(data) // 3], data.iloc[::2], data.iloc[:-1]
    for table in (data.assign(**doubled), *shorter):
        yield partial(trial.fit_of, replace(trial.study, data=table))


def _replicates_if_different(fit: Results, other_fit: Callable[[], Results]) -> pd.DataFrame | None:
    # Blind changes can make a table impossible, and no estimator is to blame for failing on it.
    with suppress(Exception), np.errstate(all="ignore"):
        other = other_fit()
        # A slight change could be lost where the resampler rounds to whole fish.
        moved = (other.params - fit.params).abs() > fit.bse / 2
        if other.params.index.equals(fit.params.index) and moved.any():
            return other.bootstrap(_FEW_REPLICATES, seed=1, progress=False).replicates
    return None


CHECKS = (
    bootstrap_repeats,
    resampler_follows_the_data,
    variance_agrees_with_the_bootstrap,
    bootstrap_centres_on_the_estimates,
)
