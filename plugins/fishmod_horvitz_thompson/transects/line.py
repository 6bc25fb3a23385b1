"""LineTransect: distance sampling along lines."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Example, Table
from fishmod_horvitz_thompson.named_units import doubts_of_line_units
from fishmod_horvitz_thompson.transects import coverage
from fishmod_horvitz_thompson.transects.declarations import DETECTIONS, LINE_STRATA, LINES
from fishmod_horvitz_thompson.transects.sampling import DistanceSampling


class LineTransect(DistanceSampling):
    """Abundance from the perpendicular distances of the animals detected along lines.

    Parameters
    ----------
    formula
        ``"distance ~ 1"`` or ``"distance ~ stratum"``, with the groups to report on the right.
    data
        One row per detection, with its ``transect``. For clusters, use ``by(total="size")``.
        A row with a blank distance marks a line on which nothing was seen.
    transects
        Every line, empty ones too: ``transect``, ``length``, and ``stratum`` if there are strata.
        With a column ``visits`` the effort is the length times the visits.
    width
        The half-width of the strip. Detections beyond it are left out, and counted in the summary.
    area, strata
        The size of the region, or a table of ``stratum`` and ``area``, in the square of the unit
        of ``length``. With neither, the result is a density.
    distance_unit
        One unit of distance and width, in units of length: 0.001 for metres and kilometres.
    curve
        The detection function: "half_normal" or "hazard_rate".
    capture
        A formula for the log of the curve's scale, such as ``"~ observer + log(size)"``, in
        columns of any of the tables. It is fitted to these distances.
    bins
        The edges of distance classes, rising from 0 to ``width``. A distance on an edge belongs to
        the class below it.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants for the formulas, by name.

    References
    ----------
    Buckland, S. T., Anderson, D. R., Burnham, K. P., Laake, J. L., Borchers, D. L. and Thomas, L.
    (2001). Introduction to Distance Sampling. Oxford University Press, Oxford.

    Fewster, R. M., Buckland, S. T., Burnham, K. P., Borchers, D. L., Jupp, P. E., Laake, J. L. and
    Thomas, L. (2009). Estimating the encounter rate variance in distance sampling. Biometrics
    65(1), 225-236. doi:10.1111/j.1541-0420.2008.01018.x

    Innes, S., Heide-Jørgensen, M. P., Laake, J. L., Laidre, K. L., Cleator, H. J., Richard, P. and
    Stewart, R. E. A. (2002). Surveys of belugas and narwhals in the Canadian High Arctic in 1996.
    NAMMCO Scientific Publications 4, 169-190.

    Marques, F. F. C. and Buckland, S. T. (2003). Incorporating covariates into standard line
    transect analyses. Biometrics 59(4), 924-935. doi:10.1111/j.0006-341x.2003.00107.x

    Examples
    --------
    >>> import fishmod as fm
    >>> study = fm.LineTransect.example()
    >>> res = fm.LineTransect("distance ~ 1", study.data, **study.inputs).fit()
    >>> res.auxiliary["estimate"].round(2).to_dict()
    {'sigma': 17.65, 'mean detection': 0.44}
    """

    declarations = (DETECTIONS, LINES, LINE_STRATA)
    _dimension = 1
    _noun = "line"

    def _searched(self, units: Table) -> Array:
        self._length = units.numbers(units.require("length"), positive=True)
        self.diagnostics += doubts_of_line_units(self, self._unit)
        return 2 * self._width * self._unit * self._length

    def _require_possible_coverage(self) -> None:
        coverage.require_possible_strips(self._coverage)

    def _coverage_findings(self, mean_detection: float) -> list[Diagnostic]:
        width, length = self._width * self._unit, self._length
        return coverage.strip_findings(self._coverage, mean_detection, width, length, self._unit)

    def _effort(self) -> dict[str, str]:
        effort = f"{len(self._length):,}, of length {self._length.sum():,.6g}"
        if np.any(self._visits != 1):
            effort += f", or {self._length @ self._visits:,.6g} with their visits"
        return {"Transects": effort}

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        lines = pd.DataFrame(
            {"transect": np.arange(25) + 1, "length": rng.uniform(2, 6, 25).round(1)}
        )
        transect = np.repeat(lines["transect"], rng.poisson(4 * lines["length"]))
        distance = rng.uniform(0, 50, len(transect)).round(1)
        detected = rng.random(len(transect)) < np.exp(-(distance**2) / (2 * 20**2))
        simulated = pd.DataFrame({"transect": transect, "distance": distance})[detected]
        inputs = {"transects": lines, "width": 50, "area": 120, "distance_unit": 0.001}
        return Example(
            "distance ~ 1", simulated.reset_index(drop=True), inputs, labels=["transect"]
        )
