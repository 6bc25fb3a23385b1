"""CaptureFrequencies: abundance from how many times each animal was caught."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.datasets import simulate_trout
from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    EstimationError,
    Example,
    FormulaError,
    Results,
    WriteUp,
    choose,
    constant,
    is_called,
    switch,
)
from fishmod_petersen.darroch import craig
from fishmod_petersen.declarations import ANIMALS, HISTORIES, with_own_losses
from fishmod_petersen.experiments import (
    Experiments,
    SizeEstimate,
    few_recaptures,
    infinite,
    refuse_unused,
    strongest_rejection,
)
from fishmod_petersen.frequencies import laws, mixtures, nonparametric
from fishmod_petersen.frequencies.counts import Frequencies
from fishmod_petersen.frequencies.loglinear import HETEROGENEITY, loglinear
from fishmod_petersen.frequencies.plots import draw_frequencies
from fishmod_petersen.frequencies.write_up import of_frequencies
from fishmod_petersen.headings import DEATHS
from fishmod_petersen.histories import released_histories, tallied
from fishmod_petersen.two_sample.estimators import eberhardt

_MOST_CAPTURES = 10_000
_AVERAGINGS = ("mean", "at_zero", "mean_inverse")
_CAPTURES = replace(
    ANIMALS,
    response="count",
    unread={
        (*DEATHS, "removed"): "Every animal is taken to have been put back alive. If {column} "
        "marks those that were not, leave them out, and add their number to the estimate."
    },
)
_WITH_REMOVALS = (
    "They had fewer chances to be caught. Use Huggins or Schnabel; or, if they are few, leave them "
    "out and add their number to the estimate."
)


def _whole(keyword: str, number: int | None) -> int | None:
    return None if number is None else int(constant(keyword, number, minimum=1, whole=True))


def _chao(counts: Frequencies, **options: bool) -> SizeEstimate:
    """The bound is tight only while the frequencies suit equal catchability."""
    estimate = nonparametric.chao(counts, **options)
    if counts.mean == 1:
        return estimate
    law = laws.truncated_binomial if counts.occasions else laws.truncated_poisson
    test = law(counts).tests.get("goodness_of_fit")
    message = (
        "Catchability seems unequal, so Chao's estimate is a lower bound, and its upper limit may "
        "well be below the truth. Compare beta_binomial and jackknife."
    )
    unequal = test.finding("lower_bound", message, 0.05) if test else []
    return replace(estimate, diagnostics=[*estimate.diagnostics, *unequal])


def _craig(counts: Frequencies) -> SizeEstimate:
    draws = float(counts.x @ counts.f)
    estimate = craig(draws, counts.seen)
    moment = draws**2 / (counts.x**2 @ counts.f - draws)
    auxiliary = {**estimate.auxiliary, "moment estimate": (moment, np.nan)}

    def expected() -> Array:
        """Each draw takes a given animal with the chance 1 / N."""
        at_least = estimate.size * special.bdtrc(counts.x - 1, int(draws), 1 / estimate.size)
        return -np.diff(np.nan_to_num(at_least), append=0)

    return replace(estimate, auxiliary=auxiliary, expected=expected)


def _eberhardt(counts: Frequencies) -> SizeEstimate:
    if counts.occasions != 2:
        raise DataError("method='eberhardt' is for two occasions.")
    once, twice = counts.f
    size, variance = eberhardt(once + twice, twice, twice)
    return SizeEstimate(float(size), float(variance), auxiliary={"beta": (once / twice, np.nan)})


# Each method, and the options that it takes.
_METHODS: dict[str, tuple[Callable[..., SizeEstimate], tuple[str, ...]]] = {
    "chao": (_chao, ("finite_occasions", "bias_corrected")),
    "jackknife": (nonparametric.jackknife, ("order",)),
    "truncated_binomial": (laws.truncated_binomial, ("pool_from",)),
    "truncated_poisson": (laws.truncated_poisson, ("pool_from",)),
    "geometric": (laws.geometric, ("pool_from", "unbiased")),
    "geometric_regression": (laws.geometric_regression, ()),
    "truncated_negative_binomial": (mixtures.truncated_negative_binomial, ("pool_from",)),
    "brass": (mixtures.brass, ()),
    "beta_binomial": (mixtures.beta_binomial, ("pool_from", "averaging")),
    "n_full": (mixtures.full_beta_binomial, ()),
    "loglinear": (loglinear, ("time", "heterogeneity", "pool_from")),
    "craig": (_craig, ()),
    "eberhardt": (_eberhardt, ()),
}


class CaptureFrequencies(Experiments[Frequencies]):
    """Abundance of a closed population whose animals may differ in catchability.

    The choice of law matters more than any one standard error: fit several.

    Parameters
    ----------
    formula
        ``"captures ~ 1"``, the times that each animal was caught; or ``"history ~ 1"``.
    data
        One row per animal, or per ``freq`` animals. Any ``removed`` before the last occasion are
        refused.
    occasions
        Their number, which histories imply.
    columns
        Other column names for the roles, or None to switch one off.

    References
    ----------
    Burnham, K. P. and Overton, W. S. (1978). Estimation of the size of a closed population when
    capture probabilities vary among animals. Biometrika 65(3), 625-633. doi:10.1093/biomet/65.3.625

    Chao, A. (1987). Estimating the population size for capture-recapture data with unequal
    catchability. Biometrics 43(4), 783-791. doi:10.2307/2531532

    Cormack, R. M. (1989). Loglinear models for capture-recapture. Biometrics 45, 395-413.

    Nyangoma, S. O. (1991). On the capture-recapture methods of estimating population size. MSc
    dissertation, University of Nairobi.

    Rivest, L.-P. and Baillargeon, S. (2007). Applications and extensions of Chao's moment estimator
    for the size of a closed population. Biometrics 63(4), 999-1006.

    Skellam, J. G. (1948). A probability distribution derived from the binomial distribution by
    regarding the probability of success as variable between the sets of trials. Journal of the
    Royal Statistical Society, Series B 10(2), 257-261. doi:10.1111/j.2517-6161.1948.tb00014.x

    Yuan, Y. (2012). Estimating anglerfish abundance from trawl surveys, and related problems. PhD
    thesis, University of St Andrews.

    Examples
    --------
    >>> import fishmod as fm
    >>> squirrels = fm.datasets.load_squirrel_frequencies()
    >>> model = fm.CaptureFrequencies("captures ~ 1", squirrels, occasions=11)
    >>> [round(model.fit(method).estimate) for method in ("chao", "geometric", "beta_binomial")]
    [91, 104, 109]
    """

    declarations = (HISTORIES, _CAPTURES)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        occasions: int | None = None,
        columns: Columns | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        groups, names = self._rows(), self.formula.responses
        if occasions is not None:
            occasions = int(
                constant("occasions", occasions, minimum=2, maximum=_MOST_CAPTURES, whole=True)
            )
        if not names:
            raise FormulaError("The left of ~ must be the captures of each animal, or its history.")
        if self.holds_histories():
            caught, freq = released_histories(self, _WITH_REMOVALS)
            if occasions not in (None, caught.shape[1]):
                raise DataError(f"occasions={occasions}, but the histories have {caught.shape[1]}.")
            self._studies = [
                Frequencies.of_histories(*tallied(caught[rows], freq[rows])) for rows in groups
            ]
        else:
            self._refuse_tally_on_the_left()
            (x,), freq = self.formula.response(self.data, counts=True).T, self.data.frequencies()
            x = np.where(freq > 0, x, 1)
            self.data.check(names[0], x, minimum=1, maximum=occasions or _MOST_CAPTURES)
            sizes = (
                np.bincount(x[rows].astype(int), freq[rows], (occasions or 1) + 1)[1:]
                for rows in groups
            )
            self._studies = [Frequencies(f, occasions) for f in sizes]
        if not any(study.seen for study in self._studies):
            raise DataError("data holds no animals: every frequency is 0.")

    def declared(self) -> Sequence[Declaration]:
        return [HISTORIES if self.holds_histories() else with_own_losses(_CAPTURES, self)]

    def _refuse_tally_on_the_left(self) -> None:
        (tally,) = self.formula.responses
        for name in self.formula.predictors:
            if is_called(name, ("captures", "times caught", "times captured", "n captures")):
                raise FormulaError(
                    f"The left of ~ is the times that an animal was caught. Write '{name} ~ 1', "
                    f"and pass columns={{'freq': {tally!r}}}."
                )

    def holds_histories(self) -> bool:
        """Counts too may be made of 0 and 1 alone, but not text of one length, nor under that
        name.
        """
        if (name := self.formula.response_column) is None:
            return len(self.formula.responses) > 1
        values = self.data.series(name).dropna().unique()
        texts = [str(value).strip().removesuffix(".0") for value in values]
        if "hist" in name.casefold() or name == "ch":
            return True
        if (
            not texts
            or not all(set(text) <= {"0", "1"} for text in texts)
            or max(map(len, texts)) < 2
        ):
            return False
        if all(isinstance(value, str) for value in values):
            return True
        raise DataError(
            f"{name!r} could be histories that have lost their leading zeros, or counts. Read "
            f"histories as text, or write I({name}) for counts."
        )

    def fit(
        self,
        method: str | None = None,
        *,
        finite_occasions: bool = False,
        bias_corrected: bool = False,
        order: int | None = None,
        unbiased: bool = False,
        averaging: str | None = None,
        time: bool = False,
        heterogeneity: str | None = None,
        pool_from: int | None = None,
    ) -> Results:
        """Estimate each group on its own.

        Parameters
        ----------
        method
            By default "chao", with ``finite_occasions`` if their number is known. It is a lower
            bound. Also "jackknife", "truncated_binomial", "truncated_poisson",
            "geometric", "geometric_regression", "truncated_negative_binomial", "brass",
            "beta_binomial", "n_full" (its full likelihood), "loglinear", "craig" or "eberhardt".
        finite_occasions, bias_corrected
            For "chao": the factor (s - 1) / s, as in Rcapture; and the small-sample form.
        order
            For "jackknife"; by default chosen by Burnham and Overton's test.
        unbiased
            For "geometric": the unbiased estimate of the law that has no upper limit.
        averaging
            For "beta_binomial": "mean" (Yuan's n2), "at_zero" (n1) or "mean_inverse" (n3).
        time, heterogeneity
            For "loglinear": an effect of each occasion; "poisson2", "darroch" or "gamma3.5".
        pool_from
            The number of captures from which the test of fit pools its tail.
        """
        given = {
            "finite_occasions": switch("finite_occasions", finite_occasions),
            "bias_corrected": switch("bias_corrected", bias_corrected),
            "unbiased": switch("unbiased", unbiased),
            "time": switch("time", time),
            "order": _whole("order", order),
            "pool_from": _whole("pool_from", pool_from),
            "averaging": averaging and choose("averaging", averaging, _AVERAGINGS),
            "heterogeneity": heterogeneity
            and choose("heterogeneity", heterogeneity, HETEROGENEITY),
        }
        return self._fit_by(method, given)

    def _fit_by(self, method: str | None, given: dict[str, Any]) -> Results:
        if method is None:
            method = "chao"
            given["finite_occasions"] |= bool(self._studies[0].occasions)
        estimator, accepted = _METHODS[choose("method", method, _METHODS)]
        refuse_unused(method, given, accepted)
        options = {name: given[name] for name in accepted}

        def solve(counts: Frequencies) -> SizeEstimate:
            if not counts.seen:
                raise EstimationError("No animal was caught.")
            if counts.mean == 1 and method != "chao":
                return infinite("No animal was recaptured")
            return estimator(counts, **options)

        words = [
            name if value is True else f"{name} {value}" for name, value in options.items() if value
        ]
        return self._fit_each(", ".join([method, *words]), solve)

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return of_frequencies(self._studies, method, options, self._apart())

    def _seen(self, study: Frequencies) -> float:
        return study.seen

    def _draw(self, study: Frequencies, size: int, rng: np.random.Generator) -> Frequencies:
        return study.redrawn(size, rng)

    def _describe(self, study: Frequencies, estimate: SizeEstimate) -> dict[str, Any]:
        recaptures = (study.x - 1) @ study.f
        message = "The law fits badly, and the estimate depends on it. Try another."
        poor_fit = strongest_rejection(estimate.tests.values(), "poor_fit", message)
        facts = {
            "Animals caught": study.seen,
            "Recaptures": recaptures,
            "Occasions": study.occasions or "not given",
        }
        return {
            "facts": facts,
            "diagnostics": few_recaptures(recaptures) + poor_fit,
            "plots": {"frequencies": partial(draw_frequencies, study, estimate)},
        }

    @classmethod
    def example(cls) -> Example:
        trout = simulate_trout()[["history", "sex"]]
        return Example("history ~ sex", trout, labels=["sex"], experiments=True)
