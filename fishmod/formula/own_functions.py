"""Calls the functions passed in ``context=``, so that new rows are treated as the fitted ones were.

A stateful transform of formulaic or patsy learns once, and so does a function that sums up a
column. Any other function is tried on a few rows alone, to see whether a row's value depends on
the others. That cannot be replayed, so it is reported wherever it changes an answer.
"""

import copy
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.formula.contrasts import is_custom
from fishmod.formula.memory import Memory
from fishmod.formula.values import is_text

# A transform knows no weights, so it learns from the rows written out.
MOST_REPEATED_ROWS = 20_000_000
_ROWS_TRIED = 200
_ROUNDING = 1e-9


def is_stateful(function: Any) -> bool:
    marks = ("__is_stateful_transform__", "__patsy_stateful_transform__")
    return any(getattr(function, mark, False) for mark in marks)


def plain(result: Any) -> Any:
    """What a function returned, as a factor, an array or a single value."""
    if hasattr(result, "__formulaic_metadata__"):
        result = result.__wrapped__
        if isinstance(result, Mapping):
            return np.column_stack([result[k] for k in result if not str(k).startswith("__")])
    if isinstance(getattr(result, "dtype", None), pd.CategoricalDtype):
        return result if isinstance(result, pd.Categorical) else result.array
    is_array = isinstance(result, list | tuple) or np.ndim(result) > 0
    return np.asarray(result) if is_array else result


@dataclass(frozen=True, eq=False)
class Arguments:
    """The values of a call, by position or by name. ``columns`` are those with a value per row."""

    values: dict[int | str, Any]
    columns: tuple[int | str, ...]
    rows: int

    @classmethod
    def of(cls, args: list[Any], keywords: Mapping[str, Any], rows: int) -> "Arguments":
        values: dict[int | str, Any] = dict([*enumerate(args), *keywords.items()])
        columns = tuple(key for key, value in values.items() if _is_per_row(value, rows))
        return cls(values, columns, rows)

    def take(self, rows: Array) -> "Arguments":
        taken = {key: _without_unused_levels(self.values[key][rows]) for key in self.columns}
        return Arguments(self.values | taken, self.columns, len(rows))

    def followed_by(self, other: "Arguments") -> "Arguments":
        joined = {key: _joined(self.values[key], other.values[key]) for key in self.columns}
        return Arguments(self.values | joined, self.columns, self.rows + other.rows)

    def with_integers(self) -> "Arguments":
        """A formula's numbers are all floats, but patsy and formulaic need whole counts."""
        floats = {key: value for key, value in self.values.items() if isinstance(value, float)}
        integers = {key: int(value) for key, value in floats.items() if value.is_integer()}
        return replace(self, values=self.values | integers)

    def given_to(self, function: Callable[..., Any], **more: Any) -> Any:
        """Users write their functions for pandas columns."""
        values = {
            key: pd.Series(value, copy=True) if key in self.columns and value.ndim == 1 else value
            for key, value in self.values.items()
        }
        args = [value for key, value in values.items() if isinstance(key, int)]
        keywords = {key: value for key, value in values.items() if isinstance(key, str)}
        return plain(function(*args, **keywords, **more))


def call_own(function: Callable[..., Any], arguments: Arguments, text: str, memory: Memory) -> Any:
    """The value of the call ``text`` on these rows."""
    state = None
    if is_stateful(function) or is_custom(function):
        arguments = arguments.with_integers()
    if is_stateful(function):
        state = memory._part("state").once(lambda: _learn(function, arguments, memory.freq))

    def compute(given: Arguments) -> Any:
        return given.given_to(function) if state is None else _replay(function, state, given)

    result = compute(arguments)
    fitted = memory.once(lambda: _what_must_be_kept(compute, arguments, result))
    if isinstance(fitted, _Summary):
        return fitted.value
    if fitted is not None and not fitted.agrees_with(compute, arguments, result):
        message = (
            f"{text} gives each row a value that depends on the other rows, so it means something "
            "else on these rows than in the fit, and the predictions are not to be trusted. Write "
            "it with center(), scale() or mean(), or make it a stateful transform."
        )
        memory.diagnostics.append(Diagnostic("term_not_replayed", message))
    return result


def _learn(transform: Any, arguments: Arguments, freq: Array) -> dict[str, Any]:
    if np.any(freq != 1):
        if freq.sum() > MOST_REPEATED_ROWS or np.any(freq % 1):
            raise ValueError(
                "a stateful transform learns from a row for each animal, which needs whole "
                f"frequencies that add up to {MOST_REPEATED_ROWS:,} at most. fishmod's own "
                "center(), scale(), poly() and splines have no such limit"
            )
        arguments = arguments.take(np.repeat(np.arange(len(freq)), freq.astype(np.intp)))
    if hasattr(transform, "__patsy_stateful_transform__"):
        learner = transform.__patsy_stateful_transform__()
        arguments.given_to(learner.memorize_chunk)
        learner.memorize_finish()
        return vars(learner)
    state: dict[str, Any] = {}
    arguments.given_to(transform, _state=state)
    return state


def _replay(transform: Any, state: dict[str, Any], arguments: Arguments) -> Any:
    # A copy, so that no prediction changes a later one.
    state = copy.deepcopy(state)
    if hasattr(transform, "__patsy_stateful_transform__"):
        learner = transform.__patsy_stateful_transform__()
        vars(learner).update(state)
        return arguments.given_to(learner.transform)
    return arguments.given_to(transform, _state=state)


@dataclass(frozen=True, eq=False)
class _Summary:
    """What a function such as ``np.mean`` made of the fitted rows."""

    value: Any


@dataclass(frozen=True, eq=False)
class _FittedRows:
    """The fitted call of a function whose value for a row depends on the other rows."""

    arguments: Arguments
    result: Any

    def agrees_with(self, compute: Callable[[Arguments], Any], new: Arguments, result: Any) -> bool:
        """Whether the new rows are the fitted ones, or neither set changes the other's values.

        The second holds for a function that works group by group, if the groups are new.
        """
        old = self.arguments
        if all(_same(old.values[key], new.values[key]) for key in old.columns):
            return True
        together = _attempt(lambda given: compute(old.followed_by(given)), new)
        return (
            _is_per_row(together, old.rows + new.rows)
            and _same(together[: old.rows], self.result)
            and _same(together[old.rows :], result)
        )


def _what_must_be_kept(
    compute: Callable[[Arguments], Any], arguments: Arguments, result: Any
) -> _Summary | _FittedRows | None:
    if not arguments.columns or arguments.rows < 2:
        return None
    if not _is_per_row(result, arguments.rows):
        return _Summary(result)
    spread = np.unique(np.linspace(0, arguments.rows - 1, _ROWS_TRIED).astype(np.intp))
    half = len(spread) // 2
    for rows in (spread[:half], spread[half:][::-1], spread[:1], spread[half:][:1], spread[-1:]):
        alone = _attempt(compute, arguments.take(rows))
        if _is_per_row(alone, len(rows)) and not _same(alone, result[rows]):
            return _FittedRows(arguments, result)
    return None


def _attempt(compute: Callable[[Arguments], Any], arguments: Arguments) -> Any:
    """The user did not ask for this call, so its errors and warnings are not theirs to see."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return compute(arguments)
        except Exception:
            return None


def _is_per_row(value: Any, rows: int) -> bool:
    return isinstance(value, np.ndarray | pd.Categorical) and value.ndim > 0 and len(value) == rows


def _same(first: Any, second: Any) -> bool:
    if np.shape(first) != np.shape(second):
        return False
    if is_text(first) or is_text(second):
        return np.array_equal(np.asarray(first).astype(str), np.asarray(second).astype(str))
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    size = np.abs(second[np.isfinite(second)]).max(initial=0)
    return np.allclose(first, second, rtol=0, atol=_ROUNDING * size, equal_nan=True)


def _without_unused_levels(values: Any) -> Any:
    return values.remove_unused_categories() if isinstance(values, pd.Categorical) else values


def _joined(first: Any, second: Any) -> Any:
    values = np.concatenate([np.asarray(first), np.asarray(second)])
    if not isinstance(first, pd.Categorical):
        return values
    levels = list(dict.fromkeys([*first.categories, *pd.unique(np.asarray(second))]))
    return pd.Categorical(values, levels, ordered=first.ordered)
