"""ResidenceTime: how long animals stay, by the methods of Holgate (1964, 1966)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import (
    Array,
    Columns,
    Declaration,
    Diagnostic,
    Estimates,
    EstimationError,
    Example,
    FormulaError,
    Results,
    WriteUp,
    choose,
    is_called,
    normal_quantile,
)
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import ANIMALS, HISTORIES
from fishmod_petersen.histories import released_histories, zeros_and_ones
from fishmod_petersen.residence.plots import draw_spans
from fishmod_petersen.residence.spans import sampling_interval
from fishmod_petersen.residence.write_up import of_stays

_INDEX = pd.Index(["theta", "q"], name="parameter")
_WITH_REMOVALS = (
    "Their stays were cut short. Use CormackJollySeber, whose survival is the chance of staying."
)
_SPANS = replace(
    ANIMALS,
    response="count",
    unread={("removed",): f"It may mark animals that were not put back. {_WITH_REMOVALS}"},
)
_ZERO = 1e-9  # a chance that is 0 but for rounding
_STAYS_PER_STUDY = 10  # mean stays, in a study long enough to cut few short


class ResidenceTime(OneCensus):
    """``theta``, the chance of staying one more interval, and ``q``, that of missing an animal.

    It needs equally spaced occasions, constant catchability, and a study long beside the mean stay.

    Parameters
    ----------
    formula
        ``"history ~ 1"``, or a column of 0 and 1 per occasion; or ``"cbind(span, between) ~ 1"``,
        the intervals from first to last capture and the captures strictly between them.
    data
        One row per animal, or per ``freq`` animals. Any ``removed`` before the last occasion are
        refused.
    columns
        Other column names for the roles, or None to switch one off.

    References
    ----------
    Holgate (1964). No full reference has been confirmed.

    Holgate, P. (1966). Contribution to the mathematics of animal trapping. Biometrics 22, 925-936.

    Nyangoma, S. O. (1991). On the capture-recapture methods of estimating population size. MSc
    dissertation, University of Nairobi.

    Examples
    --------
    >>> import fishmod as fm
    >>> animals = {"span": [0, 1, 2, 2, 3], "between": [0, 0, 0, 1, 1], "freq": [90, 30, 8, 9, 12]}
    >>> fm.ResidenceTime("cbind(span, between) ~ 1", animals).fit().params.round(2).to_dict()
    {'theta': 0.48, 'q': 0.42}
    """

    declarations = (HISTORIES, _SPANS)

    def __init__(self, formula: str, data: pd.DataFrame, *, columns: Columns | None = None) -> None:
        super().__init__(formula, data, columns=columns)
        self._groups = self.groups()
        self._occasions, self._wait = np.inf, None
        if self.holds_histories():
            caught, self._freq = released_histories(self, _WITH_REMOVALS)
            self._occasions, first = caught.shape[1], caught.argmax(axis=1)
            self._span = self._occasions - 1 - caught[:, ::-1].argmax(axis=1) - first
            self._between = np.maximum(caught.sum(axis=1) - 2, 0)
            self._wait = (np.cumsum(caught, axis=1) == 2).argmax(axis=1) - first
        elif len(self.formula.responses) == 2:
            self._span, self._between = self.formula.response(self.data, counts=True).T
            self._freq = self.data.frequencies()
            self.data.refuse(
                self._between > np.maximum(self._span - 1, 0),
                "more captures in between than the span has room for",
            )
        else:
            raise FormulaError("The left of ~ must be histories, or cbind(span, between).")
        step = sampling_interval(self._span, self._between, self._freq, self.diagnostics)
        self._span, self._occasions = self._span // step, self._occasions / step
        self._wait = None if self._wait is None else self._wait // step
        self._step = step

    def declared(self) -> Sequence[Declaration]:
        return [HISTORIES if self.holds_histories() else _SPANS]

    def holds_histories(self) -> bool:
        """No capture lies within a span of 0 or 1, so a 1 in the second column is an occasion."""
        if len(self.formula.responses) != 2:
            return bool(self.formula.response_column) or len(self.formula.responses) > 2
        values = zeros_and_ones(self)
        named = is_called(self.formula.responses[0], ["span"])
        return values is not None and not named and bool((values[:, 1] == 1).any())

    def fit(self, method: str = "joint") -> Results:
        """Estimate each group on its own (Nyangoma 1991, 4.43-4.48).

        Parameters
        ----------
        method
            "joint" uses the spans and the captures within them (Holgate 1966); "span" uses the
            spans alone (Holgate 1964).
        """
        choose("method", method, ("joint", "span"))
        return self.each_group(
            self._groups, lambda i: self._fit_group(self._groups.codes == i, method)
        )

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        histories, groups = self._wait is not None, len(self._groups)
        return of_stays(options["method"], self._step, histories=histories, groups=groups)

    def _fit_group(self, rows: Array, method: str) -> Results:
        wait = None if self._wait is None else self._wait[rows]
        return self._fit_one(self._span[rows], self._between[rows], self._freq[rows], wait, method)

    def _fit_one(
        self, span: Array, between: Array, freq: Array, wait: Array | None, method: str
    ) -> Results:
        (theta, q), animals = _estimates(span, between, freq, method), freq.sum()
        cov = _covariance(theta, q, method) / animals

        def resample(rng: np.random.Generator) -> Array:
            return _estimates(
                span, between, rng.multinomial(round(animals), freq / animals), method
            )

        def simulate(rng: np.random.Generator) -> Results:
            spans, betweens = _simulated(theta, q, round(animals), rng)
            return self._fit_one(spans, betweens, np.ones(len(spans)), None, method)

        stay = theta / (1 - theta)
        auxiliary = {"mean stay": (stay, np.sqrt(cov[0, 0]) / (1 - theta) ** 2)}
        if wait is not None:
            auxiliary["1 / mean wait for a first recapture"] = _wait_rate(wait, freq * (span > 0))
        values = np.array([theta, q])
        return self.results(
            Estimates(
                values,
                {"sampling": cov},
                _INDEX,
                kind="derived",
                intervals={"logit": partial(_logit_limits, values, np.sqrt(np.diag(cov)))},
                default_interval="logit",
                resample=resample,
            ),
            method=f"Holgate, {method}",
            unit="Probability",
            facts={"Animals": animals, "Recaptured": freq @ (span > 0)},
            auxiliary=auxiliary,
            plots={"spans": partial(draw_spans, span, freq, theta, q)},
            default_plot="spans",
            simulate=simulate,
            diagnostics=_doubts(stay, q, self._occasions),
        )

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "site": ["weir"] * 9 + ["pool"] * 9,
            "span": [0, 1, 2, 2, 3, 3, 3, 4, 5] * 2,
            "between": [0, 0, 0, 1, 0, 1, 2, 2, 2] * 2,
            "freq": [200, 70, 20, 25, 6, 14, 9, 15, 9, 260, 75, 24, 22, 8, 15, 6, 11, 7],
        }
        return Example("cbind(span, between) ~ site", pd.DataFrame(made_up), experiments=True)


def _estimates(span: Array, between: Array, freq: Array, method: str) -> Array:
    if not freq @ (span > 0):
        raise EstimationError("No animal was recaptured, so nothing shows how long they stay.")
    y, w, u = (np.average(each, weights=freq) for each in (span, between, span > 0))
    theta = 1 - u / y if method == "span" else (y - (w + u) * (1 - y)) / (y * (1 + w + u))
    with np.errstate(divide="ignore", invalid="ignore"):
        q = (theta - u) / (theta * (1 - u)) if method == "span" else (1 - (w + u) / y) / theta
    if not (0 < theta < 1 and 0 <= q < 1):
        raise EstimationError(
            f"The chance of a miss is estimated at {q:.2g}, outside its range: the model does not "
            "fit."
        )
    return np.array([theta, q])


def _covariance(theta: float, q: float, method: str) -> Array:
    """Per animal: the inverse of the Fisher information."""
    leave, p, both = 1 - theta, 1 - q, 1 - q * theta
    if method == "span":
        of_theta, of_q = leave**2 * both / p, p * (1 - q * theta**2) * both / (theta**2 * leave)
        cross = leave * both / theta
    else:
        of_theta = leave**2 * (q + theta + (q * theta) ** 2 - 3 * q * theta) / (p * both)
        of_q = q * p * (1 - q * theta**2) * leave / (theta**2 * both)
        cross = q * leave**3 / (theta * both)
    return np.array([[of_theta, cross], [cross, of_q]])


def _simulated(
    theta: float, q: float, animals: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each animal's span, and its captures in between."""
    # After any capture, the chance of another, and the intervals until it, are the same.
    again = theta * (1 - q) / (1 - q * theta)
    recaptures = rng.geometric(1 - again, animals) - 1
    misses = rng.negative_binomial(np.maximum(recaptures, 1), 1 - q * theta)
    return np.where(recaptures > 0, recaptures + misses, 0), np.maximum(recaptures - 1, 0)


def _wait_rate(wait: Array, recaptured: Array) -> tuple[float, float]:
    """The parameter of a geometric wait, and its standard error."""
    p = recaptured.sum() / (recaptured @ wait)
    return p, p * np.sqrt((1 - p) / recaptured.sum())


def _logit_limits(values: Array, errors: Array, alpha: float) -> tuple[Array, Array]:
    inside = np.maximum(values, _ZERO)
    half = normal_quantile(alpha) * errors / (inside * (1 - inside))
    lower, upper = special.expit(special.logit(inside) + np.outer([-1, 1], half))
    return np.where(values < _ZERO, 0.0, lower), np.where(values < _ZERO, 1.0, upper)


def _doubts(stay: float, q: float, occasions: float) -> list[Diagnostic]:
    diagnostics = []
    if occasions < _STAYS_PER_STUDY * stay:
        message = (
            f"The study is short beside the mean stay of {stay:.1f}, so stays are cut off and "
            "theta is too low."
        )
        diagnostics.append(Diagnostic("short_study", message))
    if q < _ZERO:
        message = "No animal was missed during its stay, so q is 0 and its error says nothing."
        diagnostics.append(Diagnostic("boundary", message))
    return diagnostics
