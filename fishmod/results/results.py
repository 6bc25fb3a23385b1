"""The one results object."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from inspect import signature
from os import PathLike
from pathlib import Path
from typing import Any, cast

import cloudpickle
import numpy as np
import pandas as pd

from fishmod.errors import DataError, silenced, suggestion
from fishmod.inference.resampling import Resampling
from fishmod.inference.uncertain import Uncertain, measured
from fishmod.options import choose, significance
from fishmod.presentation import export, plots
from fishmod.results import amounts, calibration, density, derived, totals
from fishmod.results.base import BaseResults
from fishmod.results.on_demand import OnDemand
from fishmod.results.record import CAPTURE, FitRecord, PlotOfEach
from fishmod.results.steps import Scaling, Step, call_text
from fishmod.results.vector import EstimateVector

_PICKLING = ContextVar("pickling", default=False)


class Results(BaseResults):
    """Estimates by group with their covariance, and everything that follows from them.

    Every ``fit`` returns one. So do ``by``, ``ratio``, ``difference``, ``scale``, ``derive`` and
    ``bootstrap``, with all covariance carried. A fit's further ``blocks`` are results too, and
    ``dir`` lists them. Results pickle for transport between processes, not for storage: keep
    ``summary_frame()`` or ``to_dict()``.
    """

    @property
    def blocks(self) -> Mapping[str, Results]:
        """The fit's further results by name, each of which is also an attribute.

        They follow ``bootstrap`` and ``average``, but ``by``, ``scale`` and the like leave them as
        they were fitted. Those that take arguments are methods, and are not listed here.
        """
        return OnDemand(self._record.listed_blocks(), self._listed_block)

    def _listed_block(self, name: str) -> Results:
        if name not in (*self._record.listed_blocks(), *self._record.withheld):
            raise KeyError(name)
        return cast(Results, self._block(name))

    @property
    def capture(self) -> Results | None:
        """The fitted capture model, if there is one."""
        if CAPTURE in (*self._record.blocks, *self._record.withheld):
            return self.blocks[CAPTURE]
        return self._record.capture

    def __getattr__(self, name: str) -> Any:
        hint = ""
        if not name.startswith("_"):
            block = self._record.blocks.get(name)
            if block is not None and block.function is not None:
                return self._method(name, block.function)
            if block is not None or name in self._record.withheld:
                return self._block(name)
            hint = suggestion(name, [each for each in dir(self) if not each.startswith("_")])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}.{hint}")

    def _method(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """A block that takes arguments, with the signature and help of the estimator's function."""

        described = function.func if isinstance(function, partial) else function

        def method(*arguments: Any, **keywords: Any) -> BaseResults:
            try:
                signature(function).bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{name}(): {error}") from None
            return self._block(name, *arguments, **keywords)

        method.__name__ = method.__qualname__ = name
        method.__doc__ = getattr(function, "__dict__", {}).get("__doc__") or described.__doc__
        vars(method)["__signature__"] = signature(function).replace(return_annotation="Results")
        return method

    def __dir__(self) -> list[str]:
        named = [name for name in self._record.blocks if not name.startswith("_")]
        return sorted({*super().__dir__(), *named})

    def by(self, *columns: str | Sequence[str], total: str | None = None) -> Results:
        """New totals by these columns. Surveys, responses and occasions always stay apart.

        Parameters
        ----------
        *columns
            Levels of the index or, where the estimator allows it, other columns of the data.
        total
            A column to sum over the population, such as weight, in place of counting animals.
        """
        names = [str(n) for each in columns for n in (each if np.ndim(each) else [each])]
        # The replicates of densities do not add up, so those are gathered anew.
        adds = all(step.method != "per" for step in self._record.steps)
        vector = totals.regrouped(
            self._analytic, names, total, resampled=adds and self._resampling is not None
        )
        keywords = {} if total is None else {"total": total}
        step = Step(call_text("by", tuple(names), keywords), "by", tuple(names), keywords)
        used = [*names, *filter(None, [total]), *vector.uses]
        record = self._record.regrouped(used, vector.remarks)
        if total is None:
            return self._next(vector, step, record.unit, record)
        unit = f"Total {total}" if adds else f"Density of {total}"
        return self._next(vector, step, unit, amounts.without(record))

    def per(self, column: str) -> Results:
        """Densities: each group over the area or length of its sites, empty ones included.

        A site counts once in each survey. The total is all the fish over all the area.

        Parameters
        ----------
        column
            A positive measure of each site, such as "area", which is constant within a visit.
        """
        record = self._record
        if (sites := record.sites()) is None:
            raise DataError(
                f"per() needs sites, which these results of {record.estimator} do not have. To "
                "divide by one area, use scale(1 / area)."
            )
        extents = density.Extents(*sites, str(column))
        vector = density.per(self._analytic, extents)
        record = amounts.without(record.regrouped([column], None))
        findings = dict.fromkeys([*record.diagnostics, *extents.doubts(vector.index)])
        step = Step(f"per({column!r})", "per", (column,))
        unit = f"{record.unit} per {column}"
        return self._next(vector, step, unit, replace(record, diagnostics=list(findings)))

    def ratio(self, a: Any, b: Any, level: str | None = None) -> Results:
        """a / b, for two labels of one index level; the other levels are kept.

        Parameters
        ----------
        a, b
            The labels of the numerator and of the denominator.
        level
            The level that holds them, if more than one does.
        """
        step = Step(f"ratio({a!r}, {b!r})", "ratio", (a, b, level))
        return self._next(derived.ratio(self._analytic, a, b, level), step, f"Ratio, {a} / {b}")

    def difference(self, a: Any, b: Any, level: str | None = None) -> Results:
        """a - b, for two labels of one index level; the other levels are kept.

        Parameters
        ----------
        a, b, level
            As for ``ratio``.
        """
        vector = derived.difference(self._analytic, a, b, level)
        step = Step(f"difference({a!r}, {b!r})", "difference", (a, b, level))
        return self._next(vector, step, f"Difference, {a} - {b}")

    def scale(self, factor: float | Uncertain) -> Results:
        """Every estimate times one factor.

        Parameters
        ----------
        factor
            A positive number, or an ``Uncertain``, whose error is added.
        """
        checked = measured("The factor", factor, positive=True)
        vector = derived.scaled(self._analytic, checked)
        record = amounts.scaled(self._record, checked)
        step = Scaling(f"scale({checked})", "scale", (checked,))
        return self._next(vector, step, f"{record.unit}, scaled", record)

    def derive(self, function: Callable[[pd.Series], Any]) -> Results:
        """Any smooth function of the estimates.

        Parameters
        ----------
        function
            It takes ``params``, and returns a number, a list, a dict or a Series.
        """
        step = Step(f"derive({getattr(function, '__name__', 'function')})", "derive", (function,))
        return self._next(derived.derived(self._analytic, function), step, "Derived value")

    def bootstrap(
        self,
        replicates: int = 999,
        seed: int | np.random.Generator | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Results:
        """The same estimates with bootstrap variance, percentile limits and ``replicates``.

        Parameters
        ----------
        replicates
            How many times the study is resampled.
        seed
            One seed gives the same numbers whatever ``n_jobs`` is. The summary records it.
        n_jobs
            The number of processes; -1 for one per core. By default one, or within
            ``joblib.parallel_config(backend="dask")`` all of the cluster.
        progress
            Whether to show a progress bar. By default it appears after two seconds.
        """
        resampling = Resampling.of(replicates, seed, n_jobs, progress)
        return self._with(self._record, resampling)._announced(self)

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

        Every step since the fit is repeated on each study, a bootstrap too. It is the total that
        is scored or, where there is none, each row.

        Parameters
        ----------
        replicates, seed, n_jobs, progress
            As for ``bootstrap``.
        alpha
            As for ``conf_int``.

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
            for step in record.steps:
                res = step.repeat(res, rng)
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
    ) -> Results:
        return Results(vector, record, resampling)

    def _next(
        self, vector: EstimateVector, step: Step, unit: str, record: FitRecord | None = None
    ) -> Results:
        record = record or self._record
        record = replace(record, steps=(*record.steps, step), unit=unit)
        return Results(vector, record, self._resampling)._announced(self)

    def summary(self, alpha: float = 0.05, method: str | None = None) -> Any:
        """A statsmodels ``Summary``: print it, or use ``as_html``, ``as_latex`` or ``as_csv``.

        Parameters
        ----------
        alpha, method
            As for ``conf_int``. The groups, the total and each block use the method if they offer
            it, and otherwise their default.
        """
        from fishmod.presentation.summary import summarise  # statsmodels is slow to import

        return summarise(self, alpha, method)

    def to_dict(self, alpha: float = 0.05, method: str | None = None) -> dict[str, Any]:
        """The results as values that are valid JSON: NaN is None, and infinity is "inf".

        Parameters
        ----------
        alpha, method
            As for ``summary``.
        """
        return export.to_dict(self, alpha, method)

    def plot(
        self,
        kind: str | None = None,
        *,
        alpha: float = 0.05,
        method: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the estimates with their limits, or the fit's own plot, and return the ``Axes``.

        Parameters
        ----------
        kind
            "estimates", or another plot that the fit offers. Results with days offer "run": daily
            and cumulative. By default a single total shows its data and fit.
        alpha, method
            As for ``conf_int``.
        ax
            The ``Axes`` to draw on; by default those of a new figure.
        """
        kind = choose("kind", self._default_plot() if kind is None else kind, self._plot_kinds())
        day = self._record.roles.get("day") if self._analytic.additive else None
        with silenced():
            shown = self.by(day) if kind == "run" and day else self
        return plots.draw(shown, kind, alpha, method, ax)

    def _plot_kinds(self) -> list[str]:
        has_days = self._analytic.additive and "day" in self._record.roles
        return [plots.ESTIMATES, *(["run"] if has_days else []), *self._record.plots]

    def _default_plot(self) -> str:
        """One dot says nothing, so a single total shows the data and the fit behind it."""
        record = self._record
        if record.default_plot != plots.ESTIMATES and not record.steps:
            return record.default_plot
        own = [kind for kind, plot in record.plots.items() if not isinstance(plot, PlotOfEach)]
        is_total = all(step.method in ("by", "scale", "per") for step in record.steps)
        return own[0] if own and is_total and len(self._groups) == 1 else plots.ESTIMATES

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str | None = None,
        alpha: float = 0.05,
        method: str | None = None,
    ) -> Path:
        """Write one self-contained web page for a reviewer, and return its path.

        It holds the answer, the diagnostics, the assumptions, the plots, a methods paragraph with
        its references, and what is needed to repeat the analysis.

        Parameters
        ----------
        path
            The file to write, such as "trout.html". One that exists is replaced.
        title
            The heading; by default the estimator's name and what it estimates.
        alpha, method
            As for ``summary``.
        """
        from fishmod.presentation.report import page

        return page.write(self, path, title, alpha, method, page.Command())

    def __repr__(self) -> str:
        name = ".".join([self._record.estimator, *self._record.calls])
        if self._total is None:
            return f"<{name} results: {len(self._groups)} rows; see summary()>"
        return f"<{name} results: estimate {self.estimate:.6g}, se {self.se:.4g}>"

    def __getstate__(self) -> bytes | dict[str, Any]:
        # cloudpickle, so that plugins and users may hand over closures and lambdas. Results within
        # these go into the same pickle, so that they still share one set of refits.
        if _PICKLING.get():
            return self.__dict__
        token = _PICKLING.set(True)
        try:
            return cloudpickle.dumps(self.__dict__)
        finally:
            _PICKLING.reset(token)

    def __setstate__(self, state: bytes | dict[str, Any]) -> None:
        self.__dict__.update(cloudpickle.loads(state) if isinstance(state, bytes) else state)
