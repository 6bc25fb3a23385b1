"""Sums of responses within plots or strata, and the covariance made of their cross-products."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Covariance


@dataclass(frozen=True, eq=False)
class UnitSums:
    """``values[i]`` holds, for one unit and one output, the sum of response x each factor."""

    unit: Array
    output: Array
    values: Array
    outputs: int

    @classmethod
    def of(cls, responses: Any, unit_of_row: Array, factors: Array) -> "UnitSums":
        """``responses`` is sparse, rows by outputs; ``factors`` is rows by factors."""
        entries = responses.tocoo()
        row, output = entries.coords
        outputs = responses.shape[1]
        cells, cell = np.unique(
            unit_of_row[row].astype(np.int64) * outputs + output, return_inverse=True
        )
        gather = sparse.csr_array((entries.data, (cell, row)), shape=(len(cells), len(factors)))
        return cls(cells // outputs, cells % outputs, gather @ factors, outputs)

    def cross_products(self, weights: Array, signs: Array) -> Covariance:
        """The sum over units and factors of weight x sign x (sums)(sums)'."""
        units, rank = len(weights), len(signs)
        columns = (self.unit[:, None] * rank + np.arange(rank)).ravel()
        entries = self.values.ravel(), (np.repeat(self.output, rank), columns)
        loadings = sparse.csr_array(entries, shape=(self.outputs, units * rank))
        return Covariance.shared(loadings, np.outer(weights, signs).ravel())
