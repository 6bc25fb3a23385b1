"""What one fit must show by itself: its parts agree, and it can be stored and printed."""

import json
import pickle

import numpy as np

from fishmod.contract.trials import (
    NO_TOTAL,
    NotChecked,
    Trial,
    blocks_of,
    has_total,
    never_has_total,
    require,
    require_rows,
    require_same,
)
from fishmod.errors import listing
from fishmod.inference.intervals import normal_quantile
from fishmod.results.limits import has_own_default, limits, methods

# The same fish may be present at each of these, and would then be counted again.
_TIMES = ("occasion", "session", "year")
# A design-unbiased covariance can pass its bound a little.
_LARGEST_CORRELATION = 1.1
# Exact and profile limits are skewed, but neither side is this far from a normal one.
_REACH_FACTOR = 3
_SUMMARY_WIDTH = 80


def blocks_can_be_reached(trial: Trial) -> None:
    reached = blocks_of(trial.fit)
    public = [name for name in trial.fit._record.blocks if not name.startswith("_")]
    if calls := [f"{name}()" for name in public if name not in reached]:
        raise NotChecked(
            f"{listing(calls)} cannot be called without arguments, and is left out of every "
            "check; give it defaults, or test it yourself"
        )


def groups_add_up(trial: Trial) -> None:
    fit = trial.fit
    if never_has_total(fit):
        return
    if not has_total(fit):
        raise NotChecked(NO_TOTAL)
    estimate, se = fit.estimate, fit.se
    if trial.example.additive:
        np.testing.assert_allclose(fit.params.sum(), estimate, rtol=1e-8)
        np.testing.assert_allclose(fit.cov_params().to_numpy().sum(), se**2, rtol=1e-6)
    np.testing.assert_allclose(fit.variance_components.sum(), se**2, rtol=1e-8)
    np.testing.assert_allclose([fit.by().estimate, fit.by().se], [estimate, se], rtol=1e-6)


def separate_rows_are_not_summed(trial: Trial) -> None:
    remedy = "name the level in Estimates(separate=)"
    for name, block in blocks_of(trial.fit).items():
        index = block.params.index
        if len(index) == 1 or not has_total(block) or block._analytic.total is not None:
            continue
        if not name and not trial.example.additive:
            sums = block.params.sum(), block.cov_params().to_numpy().sum()
            require(
                not np.allclose(sums, [block.estimate, block.se**2]),
                f"the example says that its groups do not add up, but they are summed; {remedy}",
            )
        for level in index.names:
            if str(level).casefold() in _TIMES and len(index.unique(level)) > 1:
                raise NotChecked(
                    f"the total sums over {level!r}, which is right only if no fish is there "
                    f"twice; otherwise {remedy}"
                )


def covariance_is_symmetric(trial: Trial) -> None:
    require(np.isfinite(trial.fit.bse), "the example has no finite standard errors")
    for name, block in blocks_of(trial.fit).items():
        known = np.isfinite(block.bse.to_numpy())
        for source, part in block._groups.components.items():
            matrix = part.entries.toarray()[np.ix_(known, known)]
            rounding = 1e-8 * np.abs(matrix).max(initial=0)
            message = f"{name} {source}".strip()
            np.testing.assert_allclose(matrix, matrix.T, atol=rounding, err_msg=message)


def correlations_are_possible(trial: Trial) -> None:
    for name, block in blocks_of(trial.fit).items():
        covariance, se = block.cov_params().to_numpy(), block.bse.to_numpy()
        rounding = 1e-8 * np.max(se[np.isfinite(se)] ** 2, initial=0)
        beyond = np.abs(covariance) > _LARGEST_CORRELATION * np.outer(se, se) + rounding
        require(~beyond, f"two of the {name or 'groups'} have a correlation beyond 1 or -1")


def limits_are_ordered(trial: Trial) -> None:
    for name, block in blocks_of(trial.fit).items():
        for vector in filter(None, [block._groups, block._total]):
            # A block may leave out a row that the design cannot estimate.
            known = ~np.isnan(vector.se) if name else slice(None)
            for method in [None, *methods(vector)]:
                wide, narrow = (limits(vector, alpha, method) for alpha in (0.01, 0.1))
                ends = np.array([wide.lower, narrow.lower, narrow.upper, wide.upper])[:, known]
                which = f"{name} limits by {method or 'default'}".strip()
                require(ends[:-1] <= ends[1:], f"the 99% {which} do not enclose the 90% limits")
        rows = block.summary_frame().dropna(subset="se" if name else [])
        inside = rows["estimate"].between(rows["lower"], rows["upper"])
        require_rows(inside, f"{name or 'an'} estimate is outside its limits")


def own_limits_agree_with_the_standard_error(trial: Trial) -> None:
    """Limits that come from the likelihood are a second opinion on the variance."""
    for name, block in blocks_of(trial.fit).items():
        if not has_own_default(block._groups):
            continue
        rows = block.summary_frame()
        if block._analytic.kind == "probability":
            # Near 0 or 1, sound limits are far from normal ones.
            rows = rows[np.minimum(rows["estimate"], 1 - rows["estimate"]) > rows["se"]]
        below, above = rows["estimate"] - rows["lower"], rows["upper"] - rows["estimate"]
        reach = normal_quantile(0.05) * rows["se"]
        too_small = reach * _REACH_FACTOR < np.minimum(below, above)
        too_large = reach / _REACH_FACTOR > np.maximum(below, above)
        require_rows(
            ~(too_small | too_large),
            f"the default {name or '95%'} limits are far from 2 standard errors away",
        )


def probabilities_lie_between_0_and_1(trial: Trial) -> None:
    for name, block in blocks_of(trial.fit).items():
        if block._analytic.kind == "probability":
            rows = block.summary_frame()[["estimate", "lower", "upper"]]
            outside = ((rows < 0) | (rows > 1)).any(axis=1)
            require_rows(~outside, f"{name or 'an'} estimate or its limit is no probability")


def results_pickle(trial: Trial) -> None:
    fit = trial.fit
    restored = pickle.loads(pickle.dumps(fit))
    require_same(fit, restored)
    require_same(*(each.bootstrap(10, seed=1, progress=False) for each in (fit, restored)))


def summaries_render(trial: Trial) -> None:
    for block in blocks_of(trial.fit).values():
        summary = block.summary()
        for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
            require("Interval" in text, "a summary does not name its interval")
        width = max(map(len, summary.as_text().splitlines()))
        require(width <= _SUMMARY_WIDTH, f"the summary passes {_SUMMARY_WIDTH} columns")
        json.dumps(block.to_dict(), allow_nan=False)


CHECKS = (
    blocks_can_be_reached,
    groups_add_up,
    separate_rows_are_not_summed,
    covariance_is_symmetric,
    correlations_are_possible,
    limits_are_ordered,
    own_limits_agree_with_the_standard_error,
    probabilities_lie_between_0_and_1,
    results_pickle,
    summaries_render,
)
