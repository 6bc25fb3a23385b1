"""Subareas: one release of marks, and a second sample that comes in parts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    EstimationError,
    Example,
    FormulaError,
    Hypothesis,
    Results,
    WriteUp,
    choose,
    constant,
    t_quantile,
)
from fishmod_petersen.catches import with_whole_catch
from fishmod_petersen.declarations import OCCASION, OCCASIONS, TIME
from fishmod_petersen.experiments import (
    Series,
    SizeEstimate,
    few_recaptures,
    infinite,
    refuse_unused,
)
from fishmod_petersen.lines import Line, reciprocal_limits
from fishmod_petersen.two_sample import plots, subareas_write_up
from fishmod_petersen.two_sample.estimators import chapman

PARTS = replace(
    OCCASIONS,
    row="area or catch of the second sample",
    roles=("survey", replace(OCCASION, also=(), maybe=()), replace(TIME, maybe=())),
)


@dataclass(frozen=True, eq=False)
class Parts:
    """``n`` examined and ``m`` marked in each part; ``own`` marks released there, if known."""

    n: Array
    m: Array
    own: Array | None
    marked: float
    areas: float


class Subareas(Series[Parts]):
    """Abundance when the second sample is a random sample of areas, or a series of catches.

    Parameters
    ----------
    formula
        ``"cbind(n2, m2) ~ 1"``, examined and marked, with a row per area or catch. For
        "expansion", ``"cbind(n1, n2, m2) ~ 1"`` with each area's own marks.
    data
        Catches are ordered by the role ``occasion`` or ``time``, or else by their rows.
    marked
        The marks released in the whole population; a mapping if there are several groups.
    n_areas
        The number of areas from which these were drawn; likewise.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> coves = {"n2": [90, 120, 75, 140, 110], "m2": [12, 25, 8, 20, 23]}
    >>> res = fm.Subareas("cbind(n2, m2) ~ 1", coves, marked=1500, n_areas=40).fit()
    >>> round(res.estimate), round(res.se)
    (9119, 1040)

    References
    ----------
    Nyangoma, S. O. (1991). On the capture-recapture methods of estimating population size. MSc
    dissertation, University of Nairobi.

    Paloheimo, J. E. (1963). Estimation of catchabilities and population sizes of lobsters. Journal
    of the Fisheries Research Board of Canada 20, 59-88.
    """

    declarations = (PARTS,)
    _may_coincide = True

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        marked: Any = None,
        n_areas: Any = None,
        columns: Columns | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        width = len(self.formula.responses)
        if width not in (2, 3) or (width == 2 and marked is None):
            raise FormulaError(
                "Write cbind(examined, recaptured) with marked=, or cbind(marked, examined, "
                "recaptured)."
            )
        counts, groups = self.formula.response(self.data, counts=True), self._series()
        counts = with_whole_catch(self, counts, catch=width - 2, recaptures=width - 1)
        self.data.refuse(
            counts[:, -1] > counts[:, :-1].min(axis=1),
            "more recaptures than fish examined or marked",
        )
        totals, areas = (
            [None] * len(groups) if v is None else self._per_group(k, v)
            for k, v in (("marked", marked), ("n_areas", n_areas))
        )
        self._studies = []
        for rows, total, count in zip(groups, totals, areas, strict=True):
            *own, n, m = counts[rows].T
            least = max(m.sum(), np.sum(own), 1)
            marks = (
                np.nan if total is None else constant("marked", total, minimum=least, whole=True)
            )
            frame = (
                np.inf if count is None else constant("n_areas", count, minimum=len(n), whole=True)
            )
            self._studies.append(Parts(n, m, own[0] if own else None, marks, frame))
        if all(np.count_nonzero(parts.n) < 2 for parts in self._studies):
            self.data.refuse([True] * len(self.data), "two or more parts with fish are needed")

    def declared(self) -> Sequence[Declaration]:
        """Areas have no order, so without a column that gives one they are no sequence."""
        ordered = self.data.role_columns("occasion", "time")
        return [PARTS if ordered else replace(PARTS, key=(), sequence=())]

    def fit(self, method: str | None = None, *, variance: str | None = None) -> Results:
        """Estimate each group on its own (Nyangoma 1991, 3.62-3.66 and section 3.6).

        Parameters
        ----------
        method
            "ratio" pools the areas, and is the default with ``marked``; "mean" averages their
            marked fractions; "expansion" raises their own Chapman estimates. "least_squares" is
            Paloheimo's, for a series of catches.
        variance
            For "ratio": "two_stage" (the default), "between", or "binomial", which is too small
            unless the marked fraction is the same everywhere.
        """
        if method:
            choose("method", method, ("ratio", "mean", "expansion", "least_squares"))

        def method_for(parts: Parts) -> str:
            return method or ("expansion" if np.isnan(parts.marked) else "ratio")

        names = [method_for(parts) for parts in self._studies]
        refuse_unused(names[0], {"variance": variance}, ["variance"] if "ratio" in names else [])
        form = choose("variance", variance or "two_stage", ("two_stage", "between", "binomial"))
        return self._fit_each(names[0], lambda parts: _solve(parts, method_for(parts), form))

    def _seen(self, study: Parts) -> float:
        return (study.n - study.m).sum() + (study.marked if study.own is None else study.own.sum())

    def _draw(self, study: Parts, size: int, rng: np.random.Generator) -> Parts:
        """Of the k parts, a share k / R stays and has its fish redrawn; the rest are drawn anew."""
        k = len(study.n)
        stays = rng.random(k) < k / study.areas
        picked = np.where(stays, np.arange(k), rng.integers(k, size=k))
        n, m = study.n[picked], study.m[picked]
        own = None if study.own is None else study.own[picked]
        redrawn = rng.binomial(n.astype(int), m / np.maximum(n, 1))
        m = np.where(stays, redrawn if own is None else np.minimum(redrawn, own), m)
        return replace(study, n=n, m=m, own=own)

    def _describe(self, study: Parts, estimate: SizeEstimate) -> dict[str, Any]:
        test = Hypothesis.independence(
            "All parts have the same marked fraction", [study.m, study.n - study.m]
        )
        facts = {"Parts": len(study.n), "Examined": study.n.sum(), "Recaptured": study.m.sum()}
        return {
            "facts": facts,
            "tests": {"homogeneity": test},
            "diagnostics": few_recaptures(study.m.sum()),
            "plots": {"parts": partial(_draw_parts, study, estimate.method, estimate.size)},
        }

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        counted = [bool(np.isfinite(parts.areas)) for parts in self._studies]
        return subareas_write_up.write_up(method, options["variance"] or "two_stage", counted)

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        examined = rng.integers(60, 160, 28)
        recaptured = rng.binomial(examined, rng.beta(12, 60, 28))
        simulated = pd.DataFrame({"lake": ["Long", "Round"] * 14, "n2": examined, "m2": recaptured})
        inputs = {"marked": {"Long": 1500, "Round": 1200}, "n_areas": {"Long": 60, "Round": 50}}
        return Example("cbind(n2, m2) ~ lake", simulated, inputs, experiments=True)


def _draw_parts(parts: Parts, method: str | None, size: float, ax: Any) -> None:
    if method == "expansion":
        assert parts.own is not None
        plots.draw_own_estimates(ax, chapman(parts.own, parts.n, parts.m)[0], size / parts.areas)
    else:
        draw = plots.draw_catches if method == "least_squares" else plots.draw_areas
        draw(ax, parts.n, parts.m, parts.marked / size)


def _solve(parts: Parts, method: str, form: str) -> SizeEstimate:
    _refuse_unsuited(parts, method)
    if not parts.m.any():
        estimate = infinite("No marks were recaptured")
    else:
        estimate = (
            _expansion(parts) if method == "expansion" else _from_fraction(parts, method, form)
        )
    label = f"{method}, {form} variance" if method == "ratio" else method
    return replace(estimate, method=label, notes=_unused_inputs(parts, method, form))


def _refuse_unsuited(parts: Parts, method: str) -> None:
    if np.count_nonzero(parts.n) < 2:
        raise EstimationError("Two or more parts with fish are needed.")
    if method == "expansion" and (parts.own is None or np.isinf(parts.areas)):
        raise DataError("method='expansion' needs each area's own marks, and n_areas=.")
    if method != "expansion" and np.isnan(parts.marked):
        raise DataError(f"method={method!r} needs marked=, the marks in the whole population.")
    if method != "least_squares" and parts.n.min() < 2:
        raise DataError("Each area needs two or more fish examined. Merge the smallest areas.")


def _unused_inputs(parts: Parts, method: str, form: str) -> list[str]:
    """Notes and not errors, since one model may be fitted by several methods."""
    if method == "expansion" and not np.isnan(parts.marked):
        return ["This method uses each area's own marks, and not marked=."]
    if np.isfinite(parts.areas) and (method == "least_squares" or form != "two_stage"):
        return ["This variance does not use n_areas=."]
    return []


def _from_fraction(parts: Parts, method: str, form: str) -> SizeEstimate:
    n, m, marked = parts.n[parts.n > 0], parts.m[parts.n > 0], parts.marked
    k, shares = len(n), m / n
    p, extras = shares.mean() if method == "mean" else m.sum() / n.sum(), dict[str, Any]()
    f1 = k / parts.areas
    # f1 (1 - f2), where f2 is the share of an area's fish that were examined
    within = max(f1 - m.sum() / marked, 0) * shares * (1 - shares) / np.maximum(n - 1, 1)
    between = k * np.sum((m - n * p) ** 2) / (max(k - 1, 1) * n.sum() ** 2)
    if method == "least_squares":
        variance = n @ (shares - p) ** 2 / (max(k - 1, 1) * n.sum())
        extras["auxiliary"] = {
            "exploitation rate": (m.sum() / marked, n.sum() * np.sqrt(variance) / marked)
        }
        if k > 2:
            extras["tests"] = {
                "trend": Line.of(np.arange(k), shares, n).test_fall(
                    "The marked fraction has no trend", 0
                )
            }
    elif method == "mean":
        variance = (1 - f1) * shares.var(ddof=1) / k + within.sum() / k**2
    else:
        two_stage = (1 - f1) * between + n**2 @ within / n.sum() ** 2
        variance = {
            "binomial": p * (1 - p) / (n.sum() - 1),
            "between": between,
            "two_stage": two_stage,
        }[form]
    message = (
        "The parts happen to agree exactly, so the standard error is 0. Use Petersen with "
        "pool=True."
    )
    return SizeEstimate(
        marked / p,
        marked**2 * variance / p**4,
        {
            "reciprocal_t": lambda alpha: reciprocal_limits(
                marked, p, t_quantile(alpha, k - 1) * np.sqrt(variance)
            )
        },
        k - 1,
        diagnostics=[Diagnostic("zero_variance", message)] if variance < 1e-20 else [],
        **extras,
    )


def _expansion(parts: Parts) -> SizeEstimate:
    assert parts.own is not None
    sizes, variances = chapman(parts.own, parts.n, parts.m)
    k, areas, bare = len(sizes), parts.areas, np.count_nonzero(parts.m == 0)
    diagnostics = []
    if bare:
        message = (
            f"No marks were recaptured in {bare} of the {k} areas, whose own estimates are not "
            "usable, so only the lower limit has meaning. Merge areas, or use method='ratio'."
        )
        diagnostics.append(Diagnostic("no_recaptures", message))
    return SizeEstimate(
        areas * sizes.mean(),
        areas * (areas - k) * sizes.var(ddof=1) / k + areas * variances.mean(),
        df=k - 1,
        diagnostics=diagnostics,
        unbounded=bool(bare),
    )
