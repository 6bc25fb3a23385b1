"""Small studies beside a Petersen estimate: reporting, catchability, and a second population."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Estimates,
    EstimationError,
    Hypothesis,
    Model,
    Results,
    WriteUp,
    constant,
)
from fishmod_petersen.two_sample import side_write_up
from fishmod_petersen.two_sample.estimators import chapman
from fishmod_petersen.two_sample.limits import clopper_pearson
from fishmod_petersen.two_sample.plots import draw_against_null
from fishmod_petersen.two_sample.sampling import SAMPLINGS

_OVER_REPORTED = Diagnostic(
    "inadmissible",
    "More tags were reported than the inspected part implies; the rate is not truncated at 1.",
)


class _SideStudy(Model):
    """Gives a function's estimates their results, and its words to their report."""

    def __init__(self, words: WriteUp) -> None:
        super().__init__("~ 1", {})
        self._words = words

    def fit(self, estimates: Estimates, **rest: Any) -> Results:
        # The user called a function, so a report must not offer this class as the call to repeat.
        self._built_by = None
        return self.results(estimates, **rest)

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return self._words


class NonReporting(_SideStudy):
    pass


class Catchability(_SideStudy):
    pass


class TwoPopulations(_SideStudy):
    pass


def _counts(**given: Any) -> list[float]:
    return [constant(name, value, minimum=0, whole=True) for name, value in given.items()]


def _rate_ratio(top: float, bottom: float, scale: float) -> Estimates:
    """scale x top / bottom, with limits from the binomial law of one count given their sum."""

    def limits(alpha: float) -> tuple[Any, Any]:
        ends = np.array(clopper_pearson(np.array([top]), np.array([top + bottom]), alpha))
        lower, upper = scale * ends / (1 - ends)
        return lower, upper

    ratio = scale * top / bottom if bottom else np.inf
    variance = ratio**2 * (1 / top + 1 / bottom) if top and bottom else np.nan
    return Estimates(
        ratio,
        {"sampling": [variance]},
        kind="ratio",
        intervals={"exact": limits},
        default_interval="exact",
    )


def non_reporting(
    *,
    marked: float,
    inspected: float,
    inspected_tags: float,
    other: float,
    other_tags: float,
    fisher: bool = False,
) -> Results:
    """The share of tags that are reported (Paulik 1961), with the abundance in ``auxiliary``.

    The abundance is Chapman's from the inspected part, since the rest says nothing about it.

    Parameters
    ----------
    marked
        The tags released.
    inspected, inspected_tags
        The part of the catch that was fully inspected, and the tags in it.
    other, other_tags
        The rest of the catch, and the tags reported from it.
    fisher
        Use Fisher's test, which does not assume a small marked fraction.
    """
    n1, na, ra = _counts(marked=marked, inspected=inspected, inspected_tags=inspected_tags)
    nb, rb = _counts(other=other, other_tags=other_tags)
    if not (na and nb) or ra > na or rb > nb or ra + rb > n1:
        raise DataError("Both parts need fish, and no more tags than fish or than were released.")
    if not ra:
        raise EstimationError(
            "No tag was found in the inspected part, so the reporting rate is undefined."
        )
    size, variance = chapman(*np.array([n1, na, ra]))
    tags = {"inspected": (ra, ra), "not inspected": (rb, ra * nb / na)}
    labels = "Tags, and those expected if all are reported", "Part of the catch", "Tags"
    return NonReporting(side_write_up.non_reporting(n1, na, ra, nb, rb, fisher)).fit(
        _rate_ratio(rb, ra, na / nb),
        method="inspected against reported catch",
        unit="Reporting rate",
        facts={
            "Inspected": f"{ra:,.0f} tags in {na:,.0f}",
            "Reported": f"{rb:,.0f} tags in {nb:,.0f}",
        },
        tests={"complete_reporting": _test_reporting(na, ra, nb, rb, fisher)},
        auxiliary={"abundance": (float(size), float(np.sqrt(variance)))},
        diagnostics=[_OVER_REPORTED] if rb * na > ra * nb else [],
        plots={"tags": partial(draw_against_null, *labels, tags)},
    )


def _test_reporting(na: float, ra: float, nb: float, rb: float, fisher: bool) -> Hypothesis:
    pvalue = special.bdtrc(ra - 1, int(ra + rb), na / (na + nb))
    if fisher:
        from scipy.stats import fisher_exact

        pvalue = fisher_exact([[ra, na - ra], [rb, nb - rb]], alternative="greater").pvalue
    return Hypothesis("Every tag is reported", ra, np.nan, pvalue)


def test_catchability(
    *,
    marked: float,
    second_only: float,
    third_only: float,
    both: float,
    new_marks: float | None = None,
    new_recaptured: float | None = None,
) -> Results:
    """Cormack's (1966) estimate of the squared CV of catchability, and its test against 0.

    Parameters
    ----------
    marked
        The fish marked in the first sample.
    second_only, third_only, both
        How many of them the two later samples saw.
    new_marks, new_recaptured
        To allow for deaths: marks released after the second sample, and those seen in the third.
    """
    n1, m12, m13, m123 = _counts(
        marked=marked, second_only=second_only, third_only=third_only, both=both
    )
    if m12 + m13 + m123 > n1:
        raise DataError("More tagged fish were seen than were marked.")
    new = None
    if new_marks is None and new_recaptured is None:
        ratio, variance, z, auxiliary = _cormack_closed(n1, m12, m13, m123)
    else:
        r2, m23 = _counts(new_marks=new_marks, new_recaptured=new_recaptured)
        ratio, variance, z, auxiliary = _cormack_with_deaths(n1, m12, m13, m123, r2, m23)
        new = r2, m23
    test = Hypothesis("All fish are equally catchable", z, np.nan, special.ndtr(-z))
    again = m123 / ratio
    seen = {"missed": (m12, m12 + m123 - again), "seen": (m123, again)}
    labels = "Expected if catchability is equal", "In the third sample", "Marks seen in the second"
    return Catchability(side_write_up.catchability(n1, m12, m13, m123, new)).fit(
        Estimates(ratio - 1, {"sampling": [variance]}, kind="derived"),
        method="Cormack, " + ("closed" if new_marks is None else "with mortality"),
        unit="Squared CV of catchability",
        facts={"Marked": n1, "Seen in both": m123},
        tests={"equal_catchability": test},
        auxiliary=auxiliary,
        amounts=["bias"],
        plots={"recaptures": partial(draw_against_null, *labels, seen)},
    )


class _Cormack(NamedTuple):
    """1 + the squared CV of catchability, its variance, and the deviate that tests it against 1."""

    ratio: float
    variance: float
    z: float
    auxiliary: dict[str, tuple[float, float]]


def _cormack_closed(n1: float, m12: float, m13: float, m123: float) -> _Cormack:
    a, b = m12 + m123, m13 + m123
    if not m123 or n1 in (a, b):
        raise EstimationError("The test needs a fish seen in both samples, and one missed by each.")
    ratio = n1 * m123 / (a * b)
    variance = ratio**2 * (1 / m123 - 1 / n1 - (m12 + m13) / (a * b))
    z = (ratio - 1) * np.sqrt(a * b / (n1 * (1 - a / n1) * (1 - b / n1)))
    return _Cormack(ratio, variance, z, {"bias": ((ratio - 1) * ratio / n1, np.nan)})


def _cormack_with_deaths(
    n1: float, m12: float, m13: float, m123: float, r2: float, m23: float
) -> _Cormack:
    a, b = m12 + m123, m13 + m123
    if m23 > r2:
        raise DataError("More new marks were recaptured than released.")
    if not (m123 and m23) or (m12 == 0 and m23 == r2):
        raise EstimationError(
            "The test needs a fish seen in both samples, a new mark recaptured, and one missed."
        )
    ratio, survival = m123 * r2 / (m23 * a), b * r2 / (m23 * n1)
    variance = ratio**2 * (1 / m123 + 1 / m23 - 1 / a - 1 / r2)
    z = (ratio - 1 - ratio * (1 / m23 - 1 / r2)) / np.sqrt(variance)
    auxiliary = {
        "survival": (survival, survival * np.sqrt(1 / b - 1 / n1 + 1 / m23 - 1 / r2)),
        "capture in the second sample": (m23 * a / (r2 * b), np.nan),
    }
    return _Cormack(ratio, variance, z, auxiliary)


def compare_populations(
    a: Results | tuple[float, float, float], b: Results | tuple[float, float, float]
) -> Results:
    """The ratio of b's size to a's, with tests that it is 1 (Nyangoma 1991, section 3.5).

    The first test is the one to use. If b is a later census after deaths alone, the ratio is
    survival.

    Parameters
    ----------
    a, b
        Each is one ``Petersen`` result, or (marked, examined, recaptured).
    """
    n1, n2, m = np.transpose([_experiment(a), _experiment(b)])
    product, same = n1 * n2, "The populations are of one size"
    if not m.any():
        raise EstimationError("Neither experiment has a recapture, so there is nothing to compare.")
    p, total = product[0] / product.sum(), int(m.sum())
    tail = min(special.bdtr(m[0], total, p), special.bdtr(m[1], total, 1 - p))
    tests, auxiliary = {}, {}
    if (v := m * (n1 - m) * (n2 - m) / product).all():
        common = np.sum(product**2 / v) / np.sum(product * m / v)
        errors, w = (
            (m - product / common) ** 2,
            product / common * (1 - n1 / common) * (1 - n2 / common),
        )
        for name, variance in (("T3", (v + w) / 2), ("T1", w), ("T2", v)):
            if (variance > 0).all():
                tests[name] = Hypothesis.chi_square(
                    f"{same} ({name})", np.sum(errors / variance), 1
                )
        sizes, variances = chapman(n1, n2, m)
        z = (sizes[0] - sizes[1]) / np.sqrt(variances.sum())
        tests["z"] = Hypothesis(f"{same} (z)", z, np.nan, 2 * special.ndtr(-abs(z)))
        auxiliary["common size"] = (common, common**2 / np.sqrt(np.sum(product**2 / v)))
    tests["conditional"] = Hypothesis(f"{same} (conditional)", m[0], np.nan, min(2 * tail, 1.0))
    marks = {"a": (m[0], total * p), "b": (m[1], total * (1 - p))}
    labels = "Recaptures, and those expected if the sizes are equal", "Population", "Recaptures"
    return TwoPopulations(side_write_up.two_populations(n1, n2, m)).fit(
        _rate_ratio(m[0], m[1], product[1] / product[0]),
        method="Chapman and Overton",
        unit="Ratio of sizes, b / a",
        facts={"Recaptured": f"{m[0]:,.0f} and {m[1]:,.0f}"},
        tests=tests,
        auxiliary=auxiliary,
        plots={"recaptures": partial(draw_against_null, *labels, marks)},
    )


def _counts_behind(results: Results) -> Array:
    counts = results.tables.get("counts", pd.DataFrame()).to_numpy().ravel()
    methods = SAMPLINGS[None, False].methods.values()
    # An uncertain factor of 1 leaves the estimate as it is, but drops the animals seen.
    if len(counts) == 3 and not (
        any(np.allclose(method(*counts)[0], results.params, rtol=1e-9) for method in methods)
        and "seen" in results.summary_frame().dropna(axis=1)
    ):
        raise DataError(
            "The comparison uses the three counts alone, and would ignore this result's deaths, "
            "scaling or inverse sampling. Pass (marked, examined, recaptured) if that is meant."
        )
    return counts


def _experiment(given: Any) -> list[float]:
    if isinstance(given, Results):
        given = _counts_behind(given)
    if np.array(given, dtype=object).shape != (3,):
        raise DataError(
            "Each population is one Petersen result, or (marked, examined, recaptured)."
        )
    n1, n2, m = _counts(**dict(zip(("marked", "examined", "recaptured"), given, strict=True)))
    if not (n1 and n2) or m > min(n1, n2):
        raise DataError(f"The counts {n1:.0f}, {n2:.0f}, {m:.0f} are impossible.")
    return [n1, n2, m]
