"""The columns that a factor's levels give. formulaic supplies every built-in matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import listing
from fishmod.tables.groups import label_text
from fishmod.tables.labels import positions_of

# R's limit for contr.poly.
MOST_POLYNOMIAL_LEVELS = 95
_PATSY_TRENDS = {1: ".Linear", 2: ".Quadratic", 3: ".Cubic"}

Options = tuple[tuple[str, Any], ...]


@dataclass(frozen=True, eq=False)
class Columns:
    """A row for each level, and what each column adds to the name of the term."""

    matrix: Array
    suffixes: tuple[str, ...]

    def first(self, count: int) -> "Columns":
        return Columns(self.matrix[:, :count], self.suffixes[:count])

    def after_ones(self, suffix: str) -> "Columns":
        ones = np.ones((len(self.matrix), 1))
        return Columns(np.hstack([ones, self.matrix]), (suffix, *self.suffixes))


@dataclass(frozen=True, eq=False)
class Coding:
    """A factor's contrasts, and its columns where it must also supply the mean.

    ``full`` is None for an indicator of each level, which is what R always gives there.
    """

    contrasts: Columns
    full: Columns | None = None


def built_in(scheme: str, levels: Sequence[Any], options: Options = ()) -> Columns:
    """formulaic's ``contr.<scheme>``. Its ``base`` is given as a position."""
    if scheme == "poly" and len(levels) > MOST_POLYNOMIAL_LEVELS:
        raise ValueError(f"polynomial contrasts take at most {MOST_POLYNOMIAL_LEVELS} levels")
    matrix, fields, template = _from_formulaic(scheme, len(levels), options)
    shown = fields if scheme == "poly" else [label_text(levels[i]) for i in fields]
    return Columns(matrix, tuple(template.format(name="", field=field) for field in shown))


@lru_cache(maxsize=16)
def _from_formulaic(scheme: str, count: int, options: Options) -> tuple[Array, list[Any], str]:
    from formulaic.transforms import ContrastsRegistry

    contrasts, positions = getattr(ContrastsRegistry, scheme)(**dict(options)), list(range(count))
    table = contrasts.get_coding_matrix(positions, reduced_rank=True)
    matrix = table.to_numpy(dtype=float)
    if scheme == "poly":
        # formulaic's recurrence drifts from orthogonality: by 1e-9 at 30 levels, by 0.3 at 95.
        q, r = np.linalg.qr(np.column_stack([np.ones(count), matrix]))
        matrix = (q * np.sign(np.diag(r)))[:, 1:]
    return matrix, table.columns.tolist(), contrasts.get_factor_format(positions, reduced_rank=True)


def sum_to_zero(levels: Sequence[Any], omitted: int) -> Columns:
    """formulaic always omits the last level, so the omitted one is moved there and back."""
    order = [*(i for i in range(len(levels)) if i != omitted), omitted]
    moved = built_in("sum", [levels[i] for i in order])
    return Columns(moved.matrix[np.argsort(order)], moved.suffixes)


def polynomial(levels: Sequence[Any], scores: Array | None) -> Columns:
    if scores is None:
        return built_in("poly", levels)
    distinct = np.unique(scores[np.isfinite(scores)])
    if scores.shape != (len(levels),) or len(distinct) != len(levels):
        raise ValueError(f"scores needs a different number for each of {listing(levels)}")
    # The contrasts do not depend on the scores' units, but their high powers could overflow.
    standard = (scores - scores.mean()) / scores.std()
    return built_in("poly", levels, (("scores", tuple(standard.tolist())),))


def as_in_patsy(scheme: str, columns: Columns, levels: Sequence[Any]) -> Coding:
    """patsy's names, and its way to supply the mean: a column of ones before the contrasts."""
    if scheme == "poly":
        trends = tuple(_PATSY_TRENDS.get(power, f"^{power}") for power in range(1, len(levels)))
        named = Columns(columns.matrix, trends)
        return Coding(named, named.after_ones(".Constant"))
    if scheme == "diff":
        steps = tuple(f"[D.{label_text(level)}]" for level in levels)
        with_mean = columns.after_ones("").matrix
        return Coding(Columns(columns.matrix, steps[:-1]), Columns(with_mean, steps))
    return Coding(columns, columns.after_ones("[mean]" if scheme == "sum" else "[H.intercept]"))


def is_custom(contrast: Any) -> bool:
    """Whether a value is a matrix of contrasts, or one of patsy's or formulaic's objects."""
    marks = ("code_without_intercept", "column_suffixes", "get_coding_matrix")
    tables = (np.ndarray, list, tuple, Mapping, pd.DataFrame, pd.Series)
    return isinstance(contrast, tables) or any(hasattr(contrast, mark) for mark in marks)


def custom(contrast: Any, levels: Sequence[Any]) -> Coding:
    """The coding of a value for which ``is_custom`` holds."""
    if isinstance(contrast, type):
        contrast = contrast()
    if hasattr(contrast, "code_without_intercept"):
        reduced = contrast.code_without_intercept(list(levels))
        full = contrast.code_with_intercept(list(levels))
        return Coding(_columns_of(reduced, levels), _columns_of(full, levels))
    columns = _columns_of(contrast, levels)
    # Any other number of columns is a model of its own, which indicators would replace.
    return Coding(columns, None if len(columns.suffixes) == len(levels) - 1 else columns)


def _columns_of(contrast: Any, levels: Sequence[Any]) -> Columns:
    if hasattr(contrast, "column_suffixes"):
        return _checked(contrast.matrix, contrast.column_suffixes, levels)
    if hasattr(contrast, "get_coding_matrix"):
        table = contrast.get_coding_matrix(list(levels), reduced_rank=True)
        template = contrast.get_factor_format(list(levels), reduced_rank=True)
        return _checked(table, [template.format(name="", field=c) for c in table.columns], levels)
    if not isinstance(contrast, Mapping | pd.DataFrame | pd.Series):
        return _checked(contrast, None, levels)
    table = pd.DataFrame(contrast)
    if not table.index.equals(pd.RangeIndex(len(table))):
        rows = positions_of(levels, table.index)
        if (rows < 0).any():
            raise ValueError(
                f"the contrasts have rows for {listing(table.index)}, but the levels are "
                f"{listing(levels)}"
            )
        table = table.iloc[rows]
    is_named = not isinstance(table.columns, pd.RangeIndex)
    return _checked(table, [f"[{name}]" for name in table.columns] if is_named else None, levels)


def _checked(values: Any, suffixes: Sequence[str] | None, levels: Sequence[Any]) -> Columns:
    matrix = np.array(values, dtype=float)
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or len(matrix) != len(levels) or not matrix.size:
        raise ValueError(
            f"the contrasts need a row for each of the {len(levels)} levels {listing(levels)}, "
            f"but have the shape {np.shape(values)}. Pass a matrix through context="
        )
    if not np.isfinite(matrix).all():
        raise ValueError("the contrasts must be finite numbers")
    numbered = (f"[custom{i}]" for i in range(matrix.shape[1]))
    return Columns(matrix, tuple(numbered if suffixes is None else suffixes))
