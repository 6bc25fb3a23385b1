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


@dataclass(frozen=True)
class Study:
    """``simulate(rng)`` returns a function that fits the study, and the true value."""

    name: str
    simulate: Callable
    row: str | None = None  # the entry of params, where there is no total
    replicates: int = 2000


def sizes(name, row=None, replicates=2000, **designs):
    """Registers a simulator once for each design, which is a tuple of its arguments."""

    def register(simulate):
        for label, arguments in designs.items():
            full = f"{name}: {label.replace('_', ' ')}"
            STUDIES[full] = Study(
                full, lambda rng, given=arguments: simulate(rng, *given), row, replicates
            )
        return simulate

    return register


def outcomes(study, numbers, method=None):
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.FishmodWarning)
        for number in numbers:
            fit, truth = study.simulate(
                np.random.default_rng([zlib.crc32(study.name.encode()), number])
            )
            try:
                res = fit()
            except fm.FishmodError:
                rows.append({"truth": truth, "refused": True})
                continue
            if study.row is None:
                found = res.estimate, res.se, *res.interval(method=method)
            else:
                found = res.summary_frame(method=method).loc[
                    study.row, ["estimate", "se", "lower", "upper"]
                ]
            named = dict(zip(["estimate", "se", "lower", "upper"], found, strict=True))
            codes = " ".join(each.code for each in res.diagnostics)
            rows.append({"truth": truth, "refused": False, "codes": codes, **named})
    return pd.DataFrame(rows).assign(chance=1.0)


def scored(table, enumerated=False):
    """One row of the table. An interval that is NaN counts as a miss."""
    fits = table[~table.refused].eval("error = estimate / truth - 1")
    finite = fits[np.isfinite(fits.estimate) & np.isfinite(fits.se)]

    def mean(values, rows):
        return np.average(values, weights=rows.chance)

    bias = mean(finite.error, finite)
    coverage = mean((fits.lower <= fits.truth) & (fits.truth <= fits.upper), fits)
    widths = ((fits.upper - fits.lower) / fits.truth).fillna(np.inf)
    warned = mean(fits.codes != "", fits)
    slack = 2 * np.sqrt(coverage * (1 - coverage) / len(fits))
    met = coverage >= 0.95 if enumerated else TARGET[0] - slack <= coverage <= TARGET[1] + slack
    return {
        "replicates": "all" if enumerated else len(table),
        "bias": bias,
        "se ratio": np.sqrt(
            mean((finite.se / finite.truth) ** 2, finite) / mean((finite.error - bias) ** 2, finite)
        ),
        "coverage": coverage,
        "width": np.quantile(widths, 0.5, weights=fits.chance, method="inverted_cdf"),
        "warned": warned,
        "not finite": 1 - finite.chance.sum() / fits.chance.sum(),
        "refused": mean(table.refused, table),
        "verdict": "met"
        if met
        else "warns"
        if warned >= 0.8
        else "WIDE"
        if coverage > 0.95
        else "MISSED",
    }
