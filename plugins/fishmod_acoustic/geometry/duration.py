"""DurationInBeam: the beam's effective size from the echoes of single fish, and their density."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Diagnostic,
    Estimates,
    Example,
    FormulaError,
    Model,
    Results,
    Uncertain,
    choose,
    complex_step,
    constant,
    measured,
    redrawn_units,
)
from fishmod_acoustic import clues
from fishmod_acoustic.geometry.declarations import FISH, TRANSECT_LENGTHS
from fishmod_acoustic.geometry.search import Search, doubts_of_units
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
        self._search = Search(fish, lengths, self._groups, self.formula.groups())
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
        """
        choose("method", method, ("psi", "psi_stratified", "diameter"))
        return self.each_group(
            self._groups, lambda i: self._fit_one(self._groups.codes == i, method)
        )

    def _fit_one(self, rows: Array, method: str) -> Results:
        echoes, distance, edges = self._echoes[rows], self._range[rows], self._edges
        n, bins, (transect, lengths) = len(echoes), len(edges) - 1, self._search.of(rows)
        place = np.clip(np.searchsorted(edges, distance, "right") - 1, 0, bins - 1)
        terms = np.array([np.ones(n), echoes, distance, echoes / distance])
        count, length, patchy = self._count or n, lengths.sum(), len(lengths) > 1

        def sums(weights: Array) -> Array:
            return np.concatenate([np.bincount(place, term * weights, bins) for term in terms])

        def beam(totals: Array) -> Array:
            return _beam(totals.reshape(4, bins), edges, self._step.value, method)

        psi, section, *diameters = beam(totals := sums(np.ones(n)))
        if psi > 1:
            raise DataError(
                f"The sine of the half angle comes to {psi:.3g}, above 1. Check that boat_speed, "
                "ping_rate and range share their units."
            )
        slopes = complex_step(beam, totals).reshape(-1, 4, bins)
        influence = np.einsum("qtf,tf->qf", slopes[:, :, place], terms)
        variances = (influence**2).sum(axis=1) * (n / (n - 1) if n > 1 else np.nan)
        density, cv = count / (length * section), self._step.se / self._step.value
        relative = {"counts": 1 / count, "beam": variances[1] / section**2}
        if patchy:
            off = np.bincount(transect, 1 / n - influence[1] / section, len(lengths))
            relative = {"transects": len(lengths) * np.var(off - lengths / length, ddof=1)}
        errors = np.sqrt(variances + (cv * beam(totals)) ** 2)

        def resample(rng: np.random.Generator) -> Array:
            times = redrawn_units(rng, np.zeros(len(lengths) if patchy else n, int))
            weights = times[transect] if patchy else times
            linear = weights.sum() / (times @ lengths) if patchy else rng.poisson(count) / length
            area = beam(sums(weights))[1] if weights.any() else section
            return linear / area * self._step.value / self._step.draw(rng)

        relative |= {"boat speed and ping rate": cv**2} if cv else {}
        doubts = doubts_of_units(psi, count, length, edges[-1], echoes.mean() * self._step.value)
        if n == 1:
            message = "One fish gives the beam no standard error. Measure more."
            doubts.append(Diagnostic("single_unit", message))
        poisson = [] if patchy else ["The count is taken as Poisson; patchy fish vary more."]
        estimates = Estimates(
            density,
            {name: [density**2 * part] for name, part in relative.items()},
            kind="ratio",
            df=len(lengths) - 1 if patchy else None,
            floor=0.0,
            default_interval="t" if patchy else None,
            resample=resample,
        )
        return self.results(
            estimates,
            method=method,
            unit="Fish per unit volume",
            facts={"Counted": count, "Measured": n, "Distance": length},
            notes=[*self._search.notes, *poisson],
            diagnostics=doubts,
            auxiliary=_angle(psi, errors[0]) | {"volume": (length * section, length * errors[1])},
            tables={"diameters": _diameters(edges, totals[:bins], diameters, errors[2:])},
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


def _angle(psi: float, se: float) -> dict[str, tuple[float, float]]:
    degrees = np.degrees([2 * np.arcsin(psi), 2 * se / np.sqrt(max(1 - psi**2, 1e-300))])
    return {"psi": (psi, se), "full_angle_degrees": (degrees[0], degrees[1])}


def _diameters(edges: Array, fish: Array, diameters: Sequence[float], se: Array) -> pd.DataFrame:
    bins = {"from": edges[:-1], "to": edges[1:], "fish": fish.astype(int)}
    table = pd.DataFrame(bins | {"diameter": diameters, "se": se})
    return table[fish > 0].set_index(["from", "to"])


def _beam(totals: Array, edges: Array, step: float, method: str) -> Array:
    """psi, the area of the beam's section, and each bin's diameter (2.3).

    ``totals`` are the bins' fish, echoes, ranges and echoes / range; ``step`` is the way per ping.
    """
    used = totals[0].real > 0
    fish, echoes, distance, slope = np.where(used, totals, 1)
    mean = (
        slope[used].sum() / fish[used].sum()
        if method == "psi"
        else (echoes / distance)[used].mean()
    )
    psi, diameters = 2 * step / np.pi * mean, 4 * step / np.pi * echoes / fish
    areas = psi * np.diff(edges**2)
    if method == "diameter":  # an empty bin was searched too, and takes the cone's width
        areas = np.where(used, diameters * np.diff(edges), areas)
    return np.array([psi, areas.sum(), *diameters])
