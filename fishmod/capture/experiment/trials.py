"""The rows of a capture experiment, read and checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, FormulaError, listing
from fishmod.formula.formula import Formula
from fishmod.results.record import Likelihood
from fishmod.tables.declaration import Declaration, Role
from fishmod.tables.table import Table

_HAUL = Role("haul", "The haul, or other unit, that a bootstrap resamples whole.", maybe=("tow",))
_SHARES = ("raise", "raising", "raising factor", "sampling fraction", "subsample", "q")
_OUTCOMES = ("kept", "retained", "lost", "escaped", "codend", "cover")
_SUBSAMPLED = {
    (
        *(f"{outcome} {share}" for outcome in _OUTCOMES for share in _SHARES),
        *(f"{share} {outcome}" for outcome in _OUTCOMES for share in _SHARES),
        *("q0", "q1", "q2", *_SHARES),
    ): "If shares q1 of the kept and q0 of the lost were measured, add offset(log(q1 / q0))."
}
_FACTORS = ("subfactor", "subsampling factor", "sampling factor", "rf")
_OF_GEAR = (*_SHARES, *_FACTORS, "fraction", "duration", "tow time", "minutes", "effort")
# What a paired trial's table may hold unread, in place of a covered codend's.
PAIRED_UNREAD = {
    (
        *(f"{gear} {share}" for gear in ("test", "control") for share in _OF_GEAR),
        *(f"{share} {gear}" for gear in ("test", "control") for share in _OF_GEAR),
        *("q0", "q1", "q2", *_SHARES, *_FACTORS),
    ): (
        "If the gears differ in the share of the catch measured, or in towing time, add "
        "offset(log(q_test / q_control))."
    )
}
PAIRED_ROLES = (replace(_HAUL, maybe=("tow", "set", "pair", "station")), "freq")
ANIMALS = Declaration("data", "animal", (_HAUL, "freq"), one_animal=True, unread=_SUBSAMPLED)
COUNTS = Declaration(
    "data",
    "class of animals, such as a length in a haul",
    (_HAUL, "freq"),
    response="count",
    counted="animal",
    unread=_SUBSAMPLED,
)


@dataclass(frozen=True, eq=False)
class Trials:
    """The complete rows that hold animals: ``freq`` times ``kept`` and ``lost`` each."""

    formula: Formula
    table: Table
    kept: Array
    lost: Array
    freq: Array
    dropped: pd.Index

    @classmethod
    def of(
        cls, formula: Formula, data: Table, diagnostics: list[Diagnostic], also: Sequence[str] = ()
    ) -> "Trials":
        """``also`` names the columns that another formula reads."""
        if len(formula.responses) not in (1, 2):
            raise FormulaError(
                "The left of ~ must be one column of 0 and 1, as in 'retained ~ length', or two "
                "counts, as in 'cbind(kept, lost) ~ length'."
            )
        table, dropped = _complete_rows([*formula.columns(data), *also], data, diagnostics)
        if len(formula.responses) == 2:
            kept, lost = formula.response(table, counts=True).T
        else:
            (kept,) = formula.response(table).T
            hint = "For counts or shares, write cbind(kept, lost) on the left of ~."
            table.refuse(
                (kept != 0) & (kept != 1), "must be 0 or 1", hint, column=formula.responses[0]
            )
            lost = 1 - kept
        freq = table.frequencies()
        present = freq * (kept + lost) > 0
        if not present.any():
            raise DataError("data has no complete row with an animal in it.")
        table = table if present.all() else table.take(present)
        return cls(formula, table, kept[present], lost[present], freq[present], dropped)

    @property
    def animals(self) -> Array:
        return self.freq * (self.kept + self.lost)

    def _links(self) -> dict[str, float]:
        columns = self.formula.predictor_columns(self.table)
        return self.table.associations(columns, self.freq * self.kept)

    def likelihood(self, kernel: float, n_params: int) -> Likelihood:
        """With the binomial coefficients, so that all fits to these rows are on one scale."""
        both = (self.kept > 0) & (self.lost > 0)
        kept, lost = self.kept[both], self.lost[both]
        orderings = -np.log(kept + lost + 1) - special.betaln(kept + 1, lost + 1)
        # One row per kind of outcome, so that tallying the rows does not make them other data.
        outcomes, kind = np.unique(
            self.kept * (self.lost.max() + 1) + self.lost, return_inverse=True
        )
        data = [np.column_stack([outcomes, np.bincount(kind, self.freq)]), self.dropped]
        llf = float(kernel + self.freq[both] @ orderings)
        return Likelihood(llf, n_params, self.animals.sum(), "binomial", data, self._links)


def _complete_rows(
    columns: Sequence[str], table: Table, diagnostics: list[Diagnostic]
) -> tuple[Table, pd.Index]:
    """Chosen before any term is computed, so that one blank cannot spoil a ``scale()``."""
    used = dict.fromkeys([*columns, *table.roles_used().values()])
    blanks = {name: mask for name in used if (mask := table.missing(name)).any()}
    if not blanks:
        return table, table.row_labels[:0]
    dropped = np.any(list(blanks.values()), axis=0)
    message = (
        f"{dropped.sum():,} of {len(table):,} rows were dropped for a missing value in "
        f"{listing(blanks)}: {table.rows(dropped)}."
    )
    diagnostics.append(Diagnostic("rows_dropped", message))
    return table.take(~dropped), table.row_labels[dropped]
