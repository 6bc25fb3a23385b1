"""PointTransect: distance sampling from points."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Example, Table
from fishmod_horvitz_thompson.named_units import doubts_of_point_units
from fishmod_horvitz_thompson.transects import coverage
from fishmod_horvitz_thompson.transects.declarations import (
    POINT_DETECTIONS,
    STATION_STRATA,
    STATIONS,
)
from fishmod_horvitz_thompson.transects.sampling import DistanceSampling


class PointTransect(DistanceSampling):
    """Abundance from the radial distances of the animals detected around points.

    Parameters
    ----------
    formula
        ``"distance ~ 1"`` or ``"distance ~ stratum"``, with the groups to report on the right.
    data
        One row per detection, with its point in ``transect``. For clusters, use
        ``by(total="size")``. A row with a blank distance marks a point at which nothing was seen.
    transects
        Every point, empty ones too: ``transect``, its ``visits`` (by default 1), and ``stratum``
        if there are strata.
    width
        The radius of the circle. Detections beyond it are left out, and counted in the summary.
    area, strata
        The size of the region, or a table of ``stratum`` and ``area``. With neither, the result is
        a density.
    distance_unit
        One unit of distance and width, in sides of a unit of area: 0.01 for metres and hectares.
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
    Reef fish are counted within 8 m of 40 points, on a reef of 12 hectares with 6,000 fish.

    >>> import fishmod as fm
    >>> study = fm.PointTransect.example()
    >>> points = study.inputs["transects"]
    >>> res = fm.PointTransect(
    ...     "distance ~ 1", study.data, transects=points, width=8, area=12, distance_unit=0.01
    ... ).fit()
    >>> round(res.estimate), round(res.se)
    (5563, 572)
    """

    declarations = (POINT_DETECTIONS, STATIONS, STATION_STRATA)
    _dimension = 2
    _noun = "point"

    def _searched(self, units: Table) -> Array:
        self.diagnostics += doubts_of_point_units(self, self._unit)
        return np.full(len(units), np.pi * (self._width * self._unit) ** 2)

    def _require_possible_coverage(self) -> None:
        coverage.require_possible_circles(self._coverage, self._unit)

    def _coverage_findings(self, mean_detection: float) -> list[Diagnostic]:
        return coverage.point_findings(self._coverage, mean_detection, self._unit)

    def _effort(self) -> dict[str, str]:
        effort = f"{len(self._visits):,}"
        if np.any(self._visits != 1):
            effort += f", with {self._visits.sum():,.6g} visits"
        return {"Points": effort}

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(2)
        points = pd.DataFrame({"transect": np.arange(40) + 1, "visits": 2})
        within = 500 * np.pi * 0.08**2 * points["visits"]
        transect = np.repeat(points["transect"].to_numpy(), rng.poisson(within))
        distance = 8 * np.sqrt(rng.random(len(transect)))
        detected = rng.random(len(transect)) < np.exp(-(distance**2) / (2 * 3.5**2))
        simulated = pd.DataFrame({"transect": transect, "distance": distance.round(1)})[detected]
        inputs = {"transects": points, "width": 8, "area": 12, "distance_unit": 0.01}
        return Example(
            "distance ~ 1", simulated.reset_index(drop=True), inputs, labels=["transect"]
        )
