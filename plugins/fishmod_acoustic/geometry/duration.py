"""DurationInBeam: the beam's effective size from the echoes of single fish, and their density."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    Covariance,
    DataError,
    Diagnostic,
    Estimates,
    Example,
    FormulaError,
    Model,
    Moments,
    Results,
    Uncertain,
    WriteUp,
    choose,
    constant,
    measured,
    redrawn_units,
)
from fishmod_acoustic import clues, patchiness
from fishmod_acoustic.geometry.beam import Beam
from fishmod_acoustic.geometry.declarations import FISH, TRANSECT_LENGTHS
from fishmod_acoustic.geometry.plots import draw_echoes
from fishmod_acoustic.geometry.search import SearchedTrack, doubts_of_units
from fishmod_acoustic.geometry.write_up import write_up
from fishmod_acoustic.keyed import tables_among


class DurationInBeam(Model):
    """Fish per volume, with the volume taken from how long they stay in a conical beam.

    The beam's angle and volume are in ``auxiliary``, and its diameters in ``tables``.

    Parameters
    ----------
    formula
        ``"echoes ~ 1"``. Groups on the right each get their own beam and density.
    data
        One row per fish, with its ``range``.
    boat_speed, ping_rate
        In the unit of ``range`` per second, and per second.
    range_edges
        The edges of the range bins, whose ends bound the volume.
    transect_length
        The whole distance; the count is then taken as Poisson. Better, a mapping from each
        ``transect``, empty ones too, to its length, so that patchiness counts in the error.
        Either holds for each survey; a table of ``transect_length`` may differ between them.
    count
        The fish counted, if only some were measured.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> fish = {"range": [12, 18, 25, 31, 38], "echoes": [10, 19, 22, 35, 36]}
    >>> beam = {"boat_speed": 1.5, "ping_rate": 10, "range_edges": [10, 40]}
    >>> res = fm.DurationInBeam("echoes ~ 1", fish, transect_length=200, **beam).fit()
    >>> round(res.estimate * 1e6)  # fish per million cubic metres
    180

    References
    ----------
    Banneheka, B. M. S. G. (1995). Statistical theory for hydroacoustic and mark-recapture
    estimation of fish populations. PhD thesis, Simon Fraser University.

    Crittenden, R. N., Thomas, G. L., Marino, D. A. and Thorne, R. E. (1988). A weighted
    duration-in-beam estimator for the volume sampled by a quantitative echo sounder. Canadian
    Journal of Fisheries and Aquatic Sciences 45, 1249-1256.

    Nunnallee, E. P., Jr. and Mathisen, O. A. (year not confirmed). An acoustic survey of Lake
    Wanatchee, Washington. Circular 72-13, University of Washington, Fisheries Research Institute.

    Thorne, R. E. (1988). An empirical evaluation of the duration-in-beam technique for
    hydroacoustic estimation. Canadian Journal of Fisheries and Aquatic Sciences 45, 1244-1248.
    """

    declarations = (FISH, TRANSECT_LENGTHS)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        boat_speed: float | Uncertain,
        ping_rate: float | Uncertain,
        range_edges: Sequence[float],
        transect_length: float | Mapping[Any, float] | pd.DataFrame,
        count: float | None = None,
        columns: Columns | None = None,
    ) -> None:
        tables = tables_among(transect_length=transect_length)
        super().__init__(formula, data, columns=columns, tables=tables)
        if len(self.formula.responses) != 1:
            raise FormulaError("The left of ~ must be the echoes of each fish: 'echoes ~ 1'.")
        self.diagnostics += clues.kilohertz_as_tally(self.data)
        self.data = fish = self.data.take(
            np.repeat(np.arange(len(self.data)), self.data.frequencies().astype(int))
        )
        self._groups, (self._echoes,) = self.groups(), self.formula.response(fish).T
        fish.check(self.formula.responses[0], self._echoes, positive=True)
        edges = [constant("Each edge", x, minimum=0) for x in np.ravel(range_edges).tolist()]
        if len(edges) < 2 or (np.diff(edges) <= 0).any():
            raise DataError("range_edges must be two or more ranges, in rising order.")
        self._edges = np.array(edges)
        self._range = fish.numbers(
            fish.require("range"), positive=True, minimum=edges[0], maximum=edges[-1]
        )
        self._step = measured("boat_speed", boat_speed, positive=True) / measured(
            "ping_rate", ping_rate, positive=True
        )
        lengths = self.tables.get("transect_length", transect_length)
        self._search = SearchedTrack(fish, lengths, self._groups, self.formula.groups())
        self.diagnostics += self._search.diagnostics
        if count is not None and (
            len(self._groups) > 1 or len(self._search.of(slice(None))[1]) > 1
        ):
            raise DataError("count= is for one group, and one transect_length.")
        if "repeated_survey" not in {each.code for each in self.findings()}:
            self.diagnostics += self._search.repeats()
        self._count = None if count is None else constant("count", count, minimum=len(fish))

    def fit(self, method: str = "psi") -> Results:
        """Estimate the beam and the density (Banneheka 1995, chapter 2).

        Parameters
        ----------
        method
            "psi" averages echoes / range over the fish (Crittenden et al. 1988); "psi_stratified"
            over the bins (Nunnallee and Mathisen); "diameter" takes each bin alone (Thorne).

        Notes
        -----
        With lengths by transect the default interval is ``patchy``, and otherwise ``log_wald``.
        """
        choose("method", method, ("psi", "psi_stratified", "diameter"))
        return self.each_group(
            self._groups, lambda i: self._fit_one(self._groups.codes == i, method)
        )

    def _fit_one(self, rows: Array, method: str) -> Results:
        echoes, (transect, lengths) = self._echoes[rows], self._search.of(rows)
        distance = self._range[rows]
        beam = Beam(echoes, distance, self._edges, self._step, method)
        count, length = self._count or len(echoes), lengths.sum()
        chord, notes = echoes.mean() * self._step.value, list(self._search.notes)
        doubts = doubts_of_units(beam.psi, count, length, self._edges[-1], chord)
        if len(echoes) == 1:
            message = "One fish gives the beam no standard error. Measure more."
            doubts.append(Diagnostic("single_unit", message))
        estimates = self._density(beam, count, transect, lengths)
        if len(lengths) > 1:
            estimates = _between_transects(estimates, np.bincount(transect, minlength=len(lengths)))
        else:
            notes.append("The count is taken as Poisson; patchy fish vary more.")
        return self.results(
            estimates,
            method=method,
            unit="Fish per unit volume",
            facts={"Counted": count, "Measured": len(echoes), "Distance": length},
            notes=notes,
            diagnostics=doubts,
            auxiliary=beam.auxiliary(length),
            tables={"diameters": beam.diameters()},
            plots={"echoes": partial(draw_echoes, distance, echoes, beam)},
        )

    def _density(self, beam: Beam, count: float, transect: Array, lengths: Array) -> Estimates:
        """Its error is that between transects, or with only one a Poisson count's."""
        n, length, several, step = len(transect), lengths.sum(), len(lengths) > 1, self._step
        density = count / (length * beam.section)
        relative = {"counts": 1 / count, "beam": beam.variances[1] / beam.section**2}
        if several:
            off = np.bincount(transect, 1 / n - beam.influence[1] / beam.section, len(lengths))
            relative = {"transects": len(lengths) * np.var(off - lengths / length, ddof=1)}
        if step.se:
            relative["boat speed and ping rate"] = (step.se / step.value) ** 2

        def resample(rng: np.random.Generator) -> Array:
            times = redrawn_units(rng, np.zeros(len(lengths) if several else n, int))
            weights = times[transect] if several else times
            linear = weights.sum() / (times @ lengths) if several else rng.poisson(count) / length
            return linear / beam.section_with(weights) * step.value / step.draw(rng)

        variances = {name: [density**2 * part] for name, part in relative.items()}
        return Estimates(density, variances, kind="ratio", floor=0.0, resample=resample)

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return write_up(
            options["method"],
            self._search.transects(),
            subsampled=(self._count or 0) > len(self.data),
            exact=not self._step.se,
        )

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        distance = np.sqrt(rng.uniform(10**2, 40**2, 150)).round(1)
        chord = 0.2 * distance * np.sqrt(1 - rng.random(150) ** 2)
        simulated = pd.DataFrame(
            {"range": distance, "echoes": np.maximum((chord / 0.15).round(), 1)}
        )
        inputs = {"boat_speed": 1.5, "ping_rate": 10, "range_edges": [10, 20, 30, 40]}
        return Example("echoes ~ 1", simulated, inputs | {"transect_length": 3000})


def _between_transects(estimates: Estimates, fish: Array) -> Estimates:
    """With the interval and the finding for a density from transects with so many ``fish``."""
    density, transects = np.atleast_1d(estimates.values), np.array([len(fish)])
    sampling = Covariance.of(estimates.covariance["transects"]).variances()
    rise = patchiness.allowance(density * fish.max() / fish.sum(), density, sampling, transects)
    moments = Moments(density, np.sqrt(estimates.variances()), df=transects - 1)

    def patchy(alpha: float) -> tuple[Array, Array]:
        below, above = patchiness.reaches(moments, alpha, rise)
        return density - below, density + above

    beyond_poisson = sampling - density**2 / fish.sum()
    return replace(
        estimates,
        df=moments.df,
        intervals={"patchy": patchy},
        default_interval="patchy",
        diagnostics=patchiness.very_patchy(density, beyond_poisson, transects, "transects"),
    )
