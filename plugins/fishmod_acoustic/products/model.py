"""ProductOfMeans: the engine beneath the river and lake estimators, for any data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    Estimates,
    Example,
    FormulaError,
    Groups,
    Hypothesis,
    Model,
    Results,
    Role,
    WriteUp,
    constant,
    listing,
    normal_quantile,
    redrawn_units,
    t_quantile,
)
from fishmod_acoustic import clues
from fishmod_acoustic.products import intervals, plots
from fishmod_acoustic.products.likelihood_ratio import lr_statistic, searched_limit
from fishmod_acoustic.products.pairs import MeanPairs, around, bartlett_terms
from fishmod_acoustic.products.spelling import in_one_case
from fishmod_acoustic.products.write_up import write_up

OBSERVATIONS = Declaration(
    "data",
    "observation",
    [
        "survey",
        Role("factor", "The sample whose mean is one factor of the product."),
        Role(
            "pair",
            "The product to which the row belongs, in a sum of several.",
            maybe=("product", "term", "layer", "stratum"),
        ),
        Role("freq", "The number of observations with this value; without it, one.", "count"),
    ],
    required=["factor"],
    response="signed",
    unread={
        ("count", "n", "number", "frequency", "tally"): (
            "If it counts the observations with each value, pass columns={'freq': {column}}; if "
            "not, drop it."
        )
    },
)


class ProductOfMeans(Model):
    """A product of the means of independent samples, or a sum of such products.

    Parameters
    ----------
    formula
        ``"value ~ 1"``; or groups of pairs, each with its own sum.
    data
        One row per observation, with the ``factor`` to whose sample it belongs, and for a sum the
        ``pair``. Every pair needs every factor, of which there may be more than two.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> model = fm.ProductOfMeans.from_summary(mean=[12, 5], var=[4, 1.5], n=[10, 15])
    >>> res = model.fit()
    >>> res.estimate, round(res.se, 2)
    (60.0, 4.94)

    References
    ----------
    Banneheka, B. M. S. G. (1995). Statistical theory for hydroacoustic and mark-recapture
    estimation of fish populations. PhD thesis, Simon Fraser University.

    Goodman, L. A. (1960). On the exact variance of products. Journal of the American Statistical
    Association 55(292), 708-713. doi:10.2307/2281592
    """

    declarations = (OBSERVATIONS,)

    def __init__(self, formula: str, data: pd.DataFrame, *, columns: Columns | None = None) -> None:
        super().__init__(formula, data, columns=columns)
        if len(self.formula.responses) != 1:
            raise FormulaError("The left of ~ must be the observed value, as in 'value ~ 1'.")
        self.diagnostics += clues.kilohertz_as_tally(self.data)
        if self.data.role("freq"):
            times = self.data.frequencies().astype(int)
            self.data = self.data.take(np.repeat(np.arange(len(times)), times))
        self.data = in_one_case(self.data, self.diagnostics)
        (values,), factor = self.formula.response(self.data).T, self.data.require("factor")
        self._keys = [name for name in (*self.groups().index.names, self.data.role("pair")) if name]
        pairs, factors = self.data.groups(list(dict.fromkeys(self._keys))), self.data.labels(factor)
        shape = len(factors.categories), len(pairs)
        sample = np.ravel_multi_index((factors.codes, pairs.codes), shape)
        n = np.bincount(sample, minlength=shape[0] * shape[1]).astype(float)
        if shape[0] < 2:
            raise DataError(f"A product needs two or more factors, but {factor!r} has one.")
        short = n.reshape(shape).min(axis=0) < 2
        self.data.refuse(short[pairs.codes], "each pair needs two or more values of every factor")
        x = np.bincount(sample, values) / n
        v = np.bincount(sample, (values - x[sample]) ** 2) / (n * (n - 1))
        self._samples = np.array([x, v, n]).reshape(3, *shape)
        self._pairs = self.data.take(np.unique(pairs.codes, return_index=True)[1])
        keys = [*self._keys, factor]
        self._plot = partial(plots.draw_observations, self.data, keys, values, self._samples)
        self._redraw: Callable[[np.random.Generator], Array] = lambda rng: np.reshape(
            np.bincount(sample, values * redrawn_units(rng, sample)) / n, shape
        )

    def declared(self) -> Sequence[Declaration]:
        """A summary, whose formula has no response, is made of arrays and not of a table."""
        if not self.formula.responses:
            return ()
        if (sounder := self.data.find("frequency")) and clues.holds_kilohertz(self.data, sounder):
            return [replace(OBSERVATIONS, unread={})]
        return [OBSERVATIONS]

    @classmethod
    def from_summary(
        cls,
        *,
        mean: ArrayLike,
        var: ArrayLike | None = None,
        n: ArrayLike | None = None,
        var_of_mean: ArrayLike | None = None,
    ) -> "ProductOfMeans":
        """From arrays with a row per pair and a column per factor; a flat list is one product.

        Give ``var`` (divisor n - 1) with ``n``, or ``var_of_mean``. Without ``n`` there are no
        ``t``, ``wald_adjusted`` or ``lr_profile`` limits.
        """
        if (var is None) == (var_of_mean is None) or (var is not None and n is None):
            raise DataError("Give var= with n=, or var_of_mean=.")
        x = _checked("mean", mean, None)
        size = np.full(x.shape, np.inf) if n is None else _checked("n", n, x, minimum=2, whole=True)
        v = (
            _checked("var_of_mean", var_of_mean, x, minimum=0)
            if var is None
            else _checked("var", var, x, minimum=0) / size
        )
        model = cls.__new__(cls)
        Model.__init__(model, "~ 1", {"pair": np.arange(x.shape[1]) + 1})
        model._keys, model._pairs, model._samples = ["pair"], model.data, np.array([x, v, size])
        model._redraw = lambda rng: rng.normal(x, np.sqrt(v))
        model._plot = partial(plots.draw_moments, model._samples)
        return model

    def fit(self, *, null_value: float | None = None) -> Results:
        """Estimate the sums (Banneheka 1995, chapter 4).

        Parameters
        ----------
        null_value
            Adds to ``tests`` the Wald test, and for two factors the likelihood-ratio test, that
            the total has this value.

        Notes
        -----
        The default interval is ``t``; ``lr`` suits skewed samples and means near 0.
        """
        whole = self._gathered(self.groups([], self._pairs))
        tests, auxiliary = {}, {}
        if whole.groups == 1 and len(whole.x) == 2 and np.isfinite(whole.n).all():
            terms = zip(("Bartlett A", "Bartlett B"), bartlett_terms(whole), strict=True)
            auxiliary = {name: (term.item(), np.nan) for name, term in terms}
        if null_value is not None:
            if whole.groups > 1:
                raise DataError("null_value= tests one total. Fit each survey on its own.")
            tests = _tests(whole, constant("null_value", null_value))
        return self.results(
            self.regroupable(self._totals, self._pairs),
            method="sum of products of means",
            unit="Sum of products",
            facts={"Products": len(self._pairs), "Factors": len(whole.x)},
            tests=tests,
            auxiliary=auxiliary,
            plots={"samples": self._plot},
        )

    def _gathered(self, groups: Groups) -> MeanPairs:
        x, v, n = self._samples
        return MeanPairs(x, v, n, groups.codes, len(groups))

    def _totals(self, groups: Groups) -> Estimates:
        if set(groups.index.names) - {None, *self._keys}:
            raise DataError("Products can be regrouped only by pair, or by the formula's groups.")
        pairs = self._gathered(groups)
        df = pairs.df if np.isfinite(pairs.n).all() else None
        own = intervals.delta(pairs.estimate, pairs.first_order, df)
        if len(pairs.x) == 2:
            own |= intervals.of_independent_pairs(pairs)
        else:
            own["lr"] = partial(_searched, replace(pairs, n=np.full_like(pairs.n, np.inf)))
            if df is not None:
                own["lr_profile"] = partial(_searched, pairs)
        unbiased = pairs.first_order - pairs.second_order
        variance = np.where(unbiased > 0, unbiased, pairs.first_order)
        near_zero, default = _near_zero(pairs), "wald" if df is None else "t"
        if near_zero.any():
            default = "lr_profile" if len(pairs.x) > 2 and df is not None else "lr"
        if near_zero.any() and not near_zero.all():
            own["t_or_lr"], default = partial(_t_or_lr, pairs, variance, own[default]), "t_or_lr"
        return Estimates(
            pairs.estimate,
            {"sampling": variance},
            groups.index,
            kind="total",
            df=df,
            intervals=own,
            default_interval=default,
            resample=lambda rng: groups.sum(self._redraw(rng).prod(axis=0)),
            diagnostics=_doubts(pairs, groups),
        )

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        each = self._gathered(Groups(np.arange(len(self._pairs)), pd.RangeIndex(len(self._pairs))))
        return write_up(each, raw=bool(self.formula.responses), null_value=options["null_value"])

    @classmethod
    def example(cls) -> Example:
        pair, factor, _ = np.indices((3, 2, 25)).reshape(3, -1)
        value = np.random.default_rng(1).gamma(6, (1 + pair) / (1 + 3 * factor))
        simulated = {"pair": pair, "factor": np.array(["density", "area"])[factor], "value": value}
        data = pd.DataFrame(simulated)
        return Example("value ~ pair", data, labels=["pair", "factor"], experiments=True)


def _near_zero(pairs: MeanPairs) -> Array:
    return (pairs.first_order <= pairs.higher_order) & (pairs.higher_order > 0)


def _doubts(pairs: MeanPairs, groups: Groups) -> list[Diagnostic]:
    def where(rows: Array) -> str:
        return f" for {listing(groups.names(rows))}" if len(groups) > 1 else ""

    findings = []
    if (near_zero := _near_zero(pairs)).any():
        message = (
            f"Some means are near 0 beside their errors{where(near_zero)}, so the standard error "
            "says little. Rely on the likelihood-ratio limits."
        )
        findings.append(Diagnostic("means_near_zero", message))
    if (empty := pairs.sum((pairs.x**2 + pairs.v).prod(axis=0)) == 0).any():
        message = (
            f"Every value of a factor is 0{where(empty)}. The standard error and limits of 0 "
            "carry no information."
        )
        findings.append(Diagnostic("nothing_seen", message))
    return findings


def _t_or_lr(
    pairs: MeanPairs, variance: Array, likelihood_ratio: intervals.Limits, alpha: float
) -> tuple[Array, Array]:
    """Each group gets the default that it would have alone."""
    student = around(pairs.estimate, t_quantile(alpha, pairs.df) * np.sqrt(variance))
    lower, upper = np.where(_near_zero(pairs), likelihood_ratio(alpha), student)
    return lower, upper


def _searched(pairs: MeanPairs, alpha: float) -> tuple[Array, Array]:
    q, sums = normal_quantile(alpha) ** 2, [*map(pairs.of_group, range(pairs.groups))]
    lower, upper = ([searched_limit(s.x, s.v, s.n, q, side) for s in sums] for side in (1, -1))
    return np.array(lower), np.array(upper)


def _tests(whole: MeanPairs, null: float) -> dict[str, Hypothesis]:
    """4.31 and 4.23."""
    with np.errstate(divide="ignore", invalid="ignore"):
        statistics = {"wald": ((whole.estimate - null) ** 2 / whole.first_order).item()}
    if len(whole.x) == 2:
        statistics["lr"] = lr_statistic(whole, null) if whole.second_order else statistics["wald"]
    return {
        name: Hypothesis.chi_square(f"The sum of products is {null:g} ({name})", statistic, 1)
        for name, statistic in statistics.items()
    }


def _checked(keyword: str, given: Any, like: Array | None, **bounds: Any) -> Array:
    """Factors by pairs."""
    cells = np.atleast_2d(np.array(given, dtype=object))
    numbers = np.reshape(
        [constant(f"Each {keyword}", x, **bounds) for x in cells.flat], cells.shape
    )
    if like is not None and numbers.size == 1 and keyword == "n":
        return np.full(like.shape, numbers.item())
    if (
        numbers.ndim > 2
        or len(numbers.T) < 2
        or (like is not None and like.shape != numbers.T.shape)
    ):
        raise DataError(f"{keyword} needs a row for each pair, and two or more factors in each.")
    return numbers.T
