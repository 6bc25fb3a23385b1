"""The one results object."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Self

import cloudpickle
import numpy as np
import pandas as pd

from fishmod.errors import DataError, Diagnostic, silenced, warn
from fishmod.inference.resampling import Resampling
from fishmod.inference.uncertain import Uncertain, measured
from fishmod.options import choose, significance
from fishmod.results import amounts, bootstrap, calibration, derived, export, limits, totals
from fishmod.results.findings import findings
from fishmod.results.record import FitRecord
from fishmod.results.vector import EstimateVector
from fishmod.results.view import View, rows_of


class Results:
    """Estimates by group with their covariance, and everything that follows from them.

    Every ``fit`` returns one. So do ``by``, ``ratio``, ``difference``, ``scale``, ``derive`` and
    ``bootstrap``, with all covariance carried. Results pickle for transport between processes,
    not for storage: keep ``summary_frame()`` or ``to_dict()``.
    """

    def __init__(
        self, vector: EstimateVector, record: FitRecord, resampling: Resampling | None = None
    ) -> None:
        self._analytic = vector
        self._record = record
        self._resampling = resampling
        self._groups, self._replicates = vector, None
        self._diagnostics = [Diagnostic(each.code, each.message) for each in record.diagnostics]
        if resampling is not None:
            self._groups, self._replicates = bootstrap.resampled(vector, resampling)
            self._diagnostics += bootstrap.findings(vector, self._replicates)
            self._diagnostics += self._too_narrow(resampling)
        explained = bool(record.diagnostics)
        self._diagnostics += findings(self._groups, explained=explained)
        if len(vector) > 1 and self._total is not None:
            known = {each.code for each in self._diagnostics} - {"negative_variance"}
            of_total = findings(self._total, explained=True)
            self._diagnostics += [each for each in of_total if each.code not in known]

    def _too_narrow(self, resampling: Resampling) -> list[Diagnostic]:
        narrow = bootstrap.too_narrow(self._analytic, self._groups, resampling.replicates)
        if narrow or self._analytic_total is None or len(self._analytic) == 1:
            return narrow
        return bootstrap.too_narrow(self._analytic_total, self._whole(), resampling.replicates)

    @cached_property
    def _analytic_total(self) -> EstimateVector | None:
        return totals.total_of(self._analytic)

    @cached_property
    def _total(self) -> EstimateVector | None:
        total = self._analytic_total
        if total is None or self._resampling is None:
            return total
        return bootstrap.resampled(total, self._resampling)[0]

    def _whole(self) -> EstimateVector:
        if self._total is None:
            raise DataError(
                f"{totals.why_no_total(self._analytic)} Read them row by row from .params, .bse "
                "and .conf_int(), or from .summary_frame()."
            )
        return self._total

    @property
    def estimate(self) -> float:
        """The total over all groups, marked animals included."""
        return float(self._whole().values[0])

    @property
    def se(self) -> float:
        """The standard error of the total."""
        return float(self._whole().se[0])

    @property
    def cv(self) -> float:
        """The coefficient of variation of the total."""
        return self.se / abs(self.estimate) if self.estimate else np.nan

    def interval(self, alpha: float = 0.05, method: str | None = None) -> tuple[float, float]:
        """The ``1 - alpha`` confidence limits of the total; see ``conf_int``."""
        ends = limits.limits(self._whole(), alpha, method)
        return float(ends.lower[0]), float(ends.upper[0])

    @property
    def params(self) -> pd.Series:
        """One estimate per group, or a capture model's coefficients."""
        return pd.Series(self._groups.values, self._groups.index, name="estimate", copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``."""
        return pd.Series(self._groups.se, self._groups.index, name="se")

    def cov_params(self) -> pd.DataFrame:
        """The covariance of ``params``; NaN for a group with no finite estimate."""
        groups = self._groups
        matrix = groups.covariance.matrix()
        masked = ~np.isfinite(groups.values)
        matrix[masked] = matrix[:, masked] = np.nan
        np.fill_diagonal(matrix, groups.variance)
        return pd.DataFrame(matrix, groups.index, groups.index)

    def conf_int(self, alpha: float = 0.05, method: str | None = None) -> pd.DataFrame:
        """The ``1 - alpha`` confidence limits of ``params``, as ``lower`` and ``upper``.

        Parameters
        ----------
        method
            One of ``interval_methods``. By default the estimator's own choice, or ``percentile``
            after a bootstrap; a default lower limit is not below the animals seen.
        """
        ends = limits.limits(self._groups, alpha, method)
        return pd.DataFrame({"lower": ends.lower, "upper": ends.upper}, self._groups.index)

    @property
    def interval_methods(self) -> list[str]:
        """The methods that apply: to the groups, to the total, or as a rule to both."""
        both = filter(None, [self._groups, self._total])
        return list(dict.fromkeys(name for each in both for name in limits.methods(each)))

    @property
    def variance_components(self) -> pd.Series | pd.DataFrame:
        """The variance of the total by source; where there is no total, of each row."""
        return self._view().components()

    @property
    def tests(self) -> pd.DataFrame:
        """Tests of the assumptions: ``statistic``, ``df``, ``pvalue`` and ``hypothesis``.

        ``sparse`` marks those with an expected count under 5.
        """
        rows = [asdict(test) for test in self._record.tests.values()]
        index = pd.Index(list(self._record.tests), name="test")
        return pd.DataFrame(rows, index, ["statistic", "df", "pvalue", "hypothesis", "sparse"])

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """Reasons for care, each with a ``code`` and a ``message``."""
        return list(self._diagnostics)

    @property
    def auxiliary(self) -> pd.DataFrame:
        """The fit's other estimates: ``estimate`` and ``se``."""
        found = self._record.auxiliary
        return pd.DataFrame(list(found.values()), list(found), ["estimate", "se"], dtype=float)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The fit's further tables, by name. Their numbers of fish follow ``scale``."""
        return {name: table.copy() for name, table in self._view().tables().items()}

    @property
    def capture(self) -> "Results | None":
        """The fitted capture model, if there is one."""
        return self._record.capture

    @property
    def llf(self) -> float | None:
        """The maximised log-likelihood, if the fit has one."""
        return getattr(self._record.likelihood, "llf", None)

    @property
    def aic(self) -> float | None:
        return getattr(self._record.likelihood, "aic", None)

    @property
    def aicc(self) -> float | None:
        return getattr(self._record.likelihood, "aicc", None)

    @property
    def replicates(self) -> pd.DataFrame | None:
        """After ``bootstrap``, a row per replicate and a column per group; NaN where one failed."""
        if self._replicates is None:
            return None
        frame = pd.DataFrame(self._replicates, columns=self._groups.index, copy=True)
        return frame.rename_axis("replicate")

    def by(self, *columns: str | Sequence[str], total: str | None = None) -> "Results":
        """New totals by these columns. Surveys and responses always stay apart.

        Parameters
        ----------
        total
            A column to sum over the population, such as weight, in place of counting animals.
        """
        names = [str(n) for each in columns for n in (each if np.ndim(each) else [each])]
        vector = totals.regrouped(
            self._analytic, names, total, resampled=self._resampling is not None
        )
        words = [*map(repr, names), *([] if total is None else [f"total={total!r}"])]
        unit = None if total is None else f"Total {total}"
        used = [*names, *filter(None, [total]), *vector.uses]
        record = self._record.regrouped(used, vector.remarks)
        return self._next(
            vector,
            f"by({', '.join(words)})",
            unit,
            lambda res, _: res.by(*names, total=total),
            record if total is None else amounts.without(record),
        )

    def ratio(self, a: Any, b: Any, level: str | None = None) -> "Results":
        """a / b, for two labels of one index level (``level``, if ambiguous); the rest are kept."""
        vector = derived.ratio(self._analytic, a, b, level)
        return self._next(
            vector,
            f"ratio({a!r}, {b!r})",
            f"Ratio, {a} / {b}",
            lambda res, _: res.ratio(a, b, level),
        )

    def difference(self, a: Any, b: Any, level: str | None = None) -> "Results":
        """a - b, for two labels of one index level (``level``, if ambiguous); the rest are kept."""
        vector = derived.difference(self._analytic, a, b, level)
        return self._next(
            vector,
            f"difference({a!r}, {b!r})",
            f"Difference, {a} - {b}",
            lambda res, _: res.difference(a, b, level),
        )

    def scale(self, factor: float | Uncertain) -> "Results":
        """Every estimate times a positive number or an ``Uncertain``, whose error is added."""
        checked = measured("The factor", factor, positive=True)
        vector = derived.scaled(self._analytic, checked)

        def again(res: Results, rng: np.random.Generator) -> Results:
            drawn = checked.draw(rng).item()
            return res.scale(Uncertain(drawn, checked.se * drawn / checked.value))

        record = amounts.scaled(self._record, checked)
        return self._next(vector, f"scale({checked})", f"{record.unit}, scaled", again, record)

    def derive(self, function: Callable[[pd.Series], Any]) -> "Results":
        """Any smooth function of ``params`` that returns a number, a list, a dict or a Series."""
        step = f"derive({getattr(function, '__name__', 'function')})"
        return self._next(
            derived.derived(self._analytic, function),
            step,
            "Derived value",
            lambda res, _: res.derive(function),
        )

    def bootstrap(
        self,
        replicates: int = 999,
        seed: int | np.random.Generator | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> "Results":
        """The same estimates with bootstrap variance, percentile limits and ``replicates``.

        Parameters
        ----------
        seed
            One seed gives the same numbers whatever ``n_jobs`` is. The summary records it.
        n_jobs
            The number of processes; -1 for one per core. By default one, or within
            ``joblib.parallel_config(backend="dask")`` all of the cluster.
        progress
            Whether to show a progress bar. By default it appears after two seconds.
        """
        resampling = Resampling.of(replicates, seed, n_jobs, progress)
        vector = self._analytic
        if vector.total is not None and vector.total.resamples and not vector.resamples:
            vector = vector.total
        return self._following(vector, self._record, resampling)._announced(self)

    def calibrate(
        self,
        replicates: int = 1000,
        seed: int | np.random.Generator | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        *,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Simulate studies with this fit as the truth, and score each interval method on them.

        The arguments are as for ``bootstrap``. Every step since the fit is repeated on each study,
        a bootstrap too. It is the total that is scored or, where there is none, each row.

        Returns
        -------
        DataFrame
            A row per method, the default first: ``coverage`` with its Monte Carlo ``coverage_se``;
            the median ``width``; the estimate's relative ``bias``; ``se_ratio``, estimated over
            true; and the shares of studies that ``warned``, were ``not_finite`` or ``failed``.
            ``approximate`` is True if the estimator has no simulator, and its data were resampled.
        """
        record, earlier = self._record, self._resampling

        def study(rng: np.random.Generator) -> tuple[EstimateVector, bool]:
            assert record.simulate is not None
            res = record.simulate(rng)
            for again in record.replay:
                res = again(res, rng)
            if earlier is not None:
                res = res.bootstrap(earlier.replicates, rng, n_jobs=1, progress=False)
            return res._groups if rows else res._whole(), bool(res._diagnostics)

        fit, rows = self._total or self._groups, self._total is None
        truth = fit.values
        if record.simulate and not record.steps:
            population = calibration.whole_fish(self._analytic)
            truth = (totals.total_of(population) or population).values
        resampling = Resampling.of(replicates, seed, n_jobs, progress)
        simulate = study if record.simulate else None
        return calibration.calibrated(fit, truth, simulate, resampling, significance(alpha))

    def _following(
        self, vector: EstimateVector, record: FitRecord, resampling: Resampling | None
    ) -> "Results":
        """Hook for subclasses whose extra methods survive a bootstrap."""
        return Results(vector, record, resampling)

    def _next(
        self,
        vector: EstimateVector,
        step: str,
        unit: str | None,
        again: Callable[[Any, Any], Any],
        record: FitRecord | None = None,
    ) -> "Results":
        record = record or self._record
        record = replace(
            record,
            steps=(*record.steps, step),
            unit=unit or record.unit,
            replay=(*record.replay, again),
        )
        return Results(vector, record, self._resampling)._announced(self)

    def _announced(self, earlier: "Results | None" = None) -> Self:
        """Warn of each finding that is new."""
        known = set() if earlier is None else {each.code for each in earlier._diagnostics}
        for diagnostic in self._diagnostics:
            if diagnostic.code not in known:
                warn(diagnostic)
        return self

    def _view(self) -> View:
        return View(
            self._groups,
            self._total,
            self._record,
            self._diagnostics,
            self._resampling,
            self._replicates,
        )

    def summary(self, alpha: float = 0.05, method: str | None = None) -> Any:
        """A statsmodels ``Summary``: print it, or use ``as_html``, ``as_latex`` or ``as_csv``."""
        from fishmod.results.summary import summarise

        return summarise(self._view(), alpha, method)

    def summary_frame(self, alpha: float = 0.05, method: str | None = None) -> pd.DataFrame:
        """One row per group: ``estimate``, ``se``, ``cv``, ``lower``, ``upper`` and ``seen``."""
        return rows_of(self._groups, alpha, method).frame

    def to_dict(self, alpha: float = 0.05, method: str | None = None) -> dict[str, Any]:
        """The results as values that are valid JSON: NaN is None, and infinity is "inf"."""
        return export.to_dict(self._view(), alpha, method)

    def plot(
        self,
        kind: str | None = None,
        *,
        alpha: float = 0.05,
        method: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the estimates with their limits, or another ``kind`` of plot that the fit offers.

        Results with days offer "run": daily and cumulative. Returns the matplotlib ``Axes``.
        """
        from fishmod.results import plots

        day = self._record.roles.get("day") if self._analytic.additive else None
        kinds = ["estimates", *["run"] * bool(day), *self._record.plots]
        kind = choose("kind", "estimates" if kind is None else kind, kinds)
        with silenced():
            shown = self.by(str(day)) if kind == "run" else self
        return plots.draw(shown._view(), kind, alpha, method, ax)

    def __repr__(self) -> str:
        name = ".".join([self._record.estimator, *self._record.steps])
        if self._total is None:
            return f"<{name} results: {len(self._groups)} rows; see summary()>"
        return f"<{name} results: estimate {self.estimate:.6g}, se {self.se:.4g}>"

    # cloudpickle, so that plugins and users may hand over closures and lambdas.
    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(self.__dict__)

    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(cloudpickle.loads(state))
