"""The covariates and the matrix of the regression for the chance of being tagged."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Formula, FormulaError, Groups, Table, whitening
from fishmod_tag_recovery import checks


def covariates_of(strata: Table, covariates: Table, surveys: list[str]) -> Table:
    """A row for each of the ``strata``: by its label, or in order if the covariates have none."""
    if key := covariates.role("stratum"):
        return covariates.take(strata.lookup(covariates, [key, *surveys]))
    if len(covariates) != len(strata):
        covariates.require("stratum")
    return covariates


def whitened_matrix(
    formula: Formula, strata: Table, tagging: pd.Index, ties: Groups | None
) -> tuple[Array, Array]:
    """With its offset. ``strata`` has the covariates of each ``tagging`` stratum."""
    design = formula.design(strata)
    if not design.names:
        raise FormulaError("The formula has no term to estimate. Write '~ 1' for a constant.")
    matrix, offset = design.matrix(strata), design.offset(strata)
    if ties is not None:
        _, first, group = np.unique(ties.codes, return_index=True, return_inverse=True)
        terms = np.column_stack([matrix, offset])
        if (apart := ~np.isclose(terms, terms[first[group]], 1e-12, 0).all(axis=1)).any():
            raise FormulaError(
                "Logical pooling gives each group one chance of being tagged, but the formula "
                f"sets {checks.named(tagging, apart)} apart from the rest of its group. "
                "Write '~ stratum', or leave row_groups out."
            )
    whitened = matrix @ whitening(matrix, design.names)
    # Equal rows must stay exactly equal, so that a factor is seen to tie its strata.
    return whitened.round(12), offset
