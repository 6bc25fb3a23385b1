"""The results of MeshSelectivity."""

from __future__ import annotations

from typing import Any, cast

import pandas as pd

from fishmod.capture.gear.mesh.fitted import MeshFit
from fishmod.errors import warn
from fishmod.inference.resampling import Resampling
from fishmod.likelihood.ranges import extrapolation
from fishmod.results.record import FitRecord
from fishmod.results.results import Results
from fishmod.results.vector import EstimateVector
from fishmod.tables.table import Table


class MeshResults(Results):
    """Results whose ``params`` are those of a relative selection curve of gillnets or hooks."""

    def __init__(
        self,
        fit: MeshFit,
        vector: EstimateVector,
        record: FitRecord,
        resampling: Resampling | None = None,
    ) -> None:
        self._fit = fit
        super().__init__(vector, record, resampling)

    def _following(
        self, vector: EstimateVector, record: FitRecord, resampling: Resampling | None
    ) -> Results:
        return MeshResults(self._fit, vector, record, resampling)

    def predict(self, data: Any = None) -> pd.Series:
        """The selectivity for each row, relative to the peak of its mesh; without power or effort.

        Parameters
        ----------
        data
            A table with the columns of length and mesh; by default the fitted rows that have both.
            A value beyond the fitted range gives a warning.
        """
        catch = self._fit.catch
        length, mesh = catch.names
        if data is None:
            table = catch.table.take(~catch.table.missing(length))
            index = table.row_labels
        else:
            table = Table(data)
            index = data.index if isinstance(data, pd.DataFrame) else pd.RangeIndex(len(table))
            if table.find("mesh") and not table.find(mesh):
                table = table.renamed({table.column("mesh"): mesh})
        values = [table.numbers(name, positive=True) for name in (length, mesh)]
        if data is not None:
            for diagnostic in extrapolation(catch.ranges, table):
                warn(diagnostic)
        return pd.Series(self._fit.selectivity(*values), index, name="selectivity")

    def composition(
        self, data: pd.DataFrame | None = None, nets: pd.DataFrame | None = None
    ) -> Results:
        """The population's share at each length: the catch, corrected by the curve.

        A length that was never caught is absent, and not 0. Each survey has shares of its own.
        ``by`` adds them up by another column of the catch, such as a length class. The default
        limits are "log_wald", cut at 1, and with Student's t if the variance is "hauls".

        Parameters
        ----------
        data
            Another catch, with the columns of the fitted one; by default the fitted catch.
        nets
            The nets that took it, as for ``MeshSelectivity``.
        """
        given = {name: each for name, each in (("data", data), ("nets", nets)) if each is not None}
        return cast(Results, self._block("composition", **given))
