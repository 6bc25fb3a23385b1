"""The penalised spline of Eilers and Marx (1996), with the knots of Bonner and Schwarz (2011)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from fishmod.arrays import Array

_DEGREE = 3
_ROWS_PER_KNOT = 4
_SHORT_SEGMENT = 7  # rows, up to which a segment has the one inner knot 0.5


class PenalisedSpline:
    """A smooth curve over evenly spaced rows, which may jump between segments.

    Parameters
    ----------
    segments
        The number of rows in each segment.

    Attributes
    ----------
    basis
        Rows by coefficients: the cubic B-splines of each segment, in a block of their own.
    """

    def __init__(self, segments: Sequence[int]) -> None:
        blocks = [_segment_basis(rows) for rows in segments]
        self.basis: Array = linalg.block_diag(*blocks)
        self._widths = [block.shape[1] for block in blocks]

    def differences(self, order: int, *, first_only: bool = False) -> Array:
        """The matrix that takes differences of the coefficients within each segment.

        Parameters
        ----------
        order
            2 for the second differences, which measure roughness; 0 for the coefficients.
        first_only
            Whether to keep only each segment's first difference of that order. Those of orders 0
            and 1 are its level and slope, which a penalty on roughness leaves free.
        """
        kept = slice(1 if first_only else None)
        return linalg.block_diag(*(np.diff(np.eye(k), order, axis=0)[kept] for k in self._widths))

    def fitted_to(self, values: Array) -> Array:
        """The coefficients by penalised least squares, as a start for a search.

        Parameters
        ----------
        values
            One for each row.
        """
        roughness, slopes = self.differences(2), self.differences(1, first_only=True)
        # The slight weight on the slope settles a segment of one row.
        stacked = np.vstack([self.basis, roughness, 1e-3 * slopes])
        wanted = np.pad(values, (0, len(stacked) - len(values)))
        return np.linalg.solve(stacked.T @ stacked, stacked.T @ wanted)


def _segment_basis(rows: int) -> Array:
    from scipy.interpolate import BSpline  # slow to import

    inner = np.arange(_ROWS_PER_KNOT + 1, rows, _ROWS_PER_KNOT) / (rows + 1)
    if rows <= _SHORT_SEGMENT:
        inner = np.array([0.5])
    knots = np.concatenate([np.zeros(_DEGREE + 1), inner, np.ones(_DEGREE + 1)])
    places = np.arange(1, rows + 1) / (rows + 1)
    return np.asarray(BSpline.design_matrix(places, knots, _DEGREE).toarray())
