"""Repeats a simulated study, and scores the default interval against the truth."""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import fishmod as fm

STUDIES = {}
TARGET = 0.935, 0.975
ENOUGH_WARNED, MOST_FALSE_ALARMS = 0.8, 0.1


@dataclass(frozen=True)
class Study:
    """``simulate(rng)`` returns a function that fits the study, and the truth.

    The truth is a number for the total, or maps labels of ``params`` to numbers; those rows are
    then scored together, and one that the results lack counts as 0 with limits of 0.
    """

    name: str
    simulate: Callable
    row: str | None = None  # the entry of params that a single truth is for
    replicates: int = 2000
    field: bool = False  # whether conditions are harder than the estimator assumes
    least: float = TARGET[0]  # under field conditions, the coverage that the remedy must reach
    most: float = TARGET[1]  # higher where the remedy is known to cover more than that
    flags: tuple = ()  # the diagnostics that bear on these conditions
    unseen: bool = False  # whether no data can reveal them
    before: str | None = None  # an interval to score beside the default
    quick: bool = False  # whether the tests run a part of it, as they do of each typical study

    @property
    def estimator(self):
        return self.name.replace(":", ",").partition(",")[0]


def sizes(name, **designs):
    """Registers a simulator once for each design, which is a tuple of its arguments.

    A keyword that names a field of Study sets that field instead.
    """
    settings = {key: designs.pop(key) for key in list(designs) if key in Study.__annotations__}

    def register(simulate):
        for label, arguments in designs.items():
            full = f"{name}: {label.replace('_', ' ')}"
            STUDIES[full] = Study(
                full, lambda rng, given=arguments: simulate(rng, *given), **settings
            )
        return simulate

    return register


def _scored_rows(res, truth, row, method):
    if row is None and np.isscalar(truth):
        return [(truth, res.estimate, res.se, *res.interval(method=method))]
    truths = {row: truth} if np.isscalar(truth) else dict(truth)
    frame = res.summary_frame(method=method)[["estimate", "se", "lower", "upper"]]
    known = dict(zip(frame.index, frame.to_numpy(), strict=True))
    return [(value, *known.get(label, [0.0] * 4)) for label, value in truths.items()]


def outcomes(study, numbers):
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.FishmodWarning)
        for number in numbers:
            rng = np.random.default_rng([zlib.crc32(study.name.encode()), number])
            fit, truth = study.simulate(rng)
            try:
                res = fit()
            except fm.FishmodError:
                rows.append({"study": number, "refused": True})
                continue
            codes = " ".join(each.code for each in res.diagnostics)
            scored_rows = _scored_rows(res, truth, study.row, None)
            old = _scored_rows(res, truth, study.row, study.before) if study.before else scored_rows
            for new, (*_, lower, upper) in zip(scored_rows, old, strict=True):
                named = dict(zip(["truth", "estimate", "se", "lower", "upper"], new, strict=True))
                others = {"codes": codes, "old_lower": lower, "old_upper": upper}
                rows.append({"study": number, "refused": False, **named, **others})
    return pd.DataFrame(rows).assign(chance=1.0)


def _mean(values, rows):
    return float(np.average(values, weights=rows.chance))


def _coverage_and_width(fits, lower, upper):
    widths = ((upper - lower) / fits.truth.abs()).fillna(np.inf)
    width = np.quantile(widths, 0.5, weights=fits.chance, method="inverted_cdf")
    return (lower <= fits.truth) & (fits.truth <= upper), float(width)


def scored(table, enumerated=False):
    """A study's figures. An interval that is NaN counts as a miss."""
    fits = table[~table.refused].eval("error = estimate / truth - 1")
    finite = fits[np.isfinite(fits.estimate) & np.isfinite(fits.se)]
    studies, tried = fits.drop_duplicates("study"), table.drop_duplicates("study")
    bias = _mean(finite.error, finite)
    covered, width = _coverage_and_width(fits, fits.lower, fits.upper)
    old_covered, old_width = _coverage_and_width(fits, fits.old_lower, fits.old_upper)
    spread = _mean((finite.se / finite.truth) ** 2, finite) / _mean(
        (finite.error - bias) ** 2, finite
    )
    return {
        "replicates": "all" if enumerated else len(tried),
        "bias": bias,
        "se ratio": spread**0.5,
        "coverage": _mean(covered, fits),
        # The rows of one study miss together, so the error is that between studies.
        "error": 0.0 if enumerated else float(covered.groupby(fits.study).mean().sem()),
        "width": width,
        "old coverage": _mean(old_covered, fits),
        "old width": old_width,
        "not finite": float(1 - finite.chance.sum() / fits.chance.sum()),
        "refused": _mean(tried.refused, tried),
        # Each set of diagnostics that occurred together, with its share of the studies.
        "warned": {
            codes: float(rows.chance.sum() / studies.chance.sum())
            for codes, rows in studies.groupby(studies.codes.map(_as_a_set))
            if codes
        },
    }


def _as_a_set(codes):
    return " ".join(sorted(set(codes.split())))


def share_warned(score, flags=None):
    """The share of studies with one of these diagnostics, or with any."""
    warned = score["warned"].items()
    return sum(share for codes, share in warned if flags is None or set(flags) & {*codes.split()})


def false_alarms(study, scores):
    """The most that a study's diagnostics fire in any sound study of its estimator."""
    sound = [s for s in STUDIES.values() if s.estimator == study.estimator and not s.field]
    return max(share_warned(scores[each.name], study.flags) for each in sound)


def verdict(study, scores):
    score = scores[study.name]
    coverage, slack = score["coverage"], 2 * score["error"]
    if score["replicates"] == "all":
        return "met" if coverage >= 0.95 else "MISSED"
    if coverage >= study.least - slack:
        return "met" if study.field or coverage <= study.most + slack else "WIDE"
    if study.flags and share_warned(score, study.flags) >= ENOUGH_WARNED:
        return "warns" if false_alarms(study, scores) <= MOST_FALSE_ALARMS else "NOISY"
    return "unseen" if study.unseen else "MISSED"
