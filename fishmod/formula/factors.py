"""Formula functions that make factors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, listing
from fishmod.formula.arguments import truth
from fishmod.formula.memory import Memory
from fishmod.tables.groups import label_text
from fishmod.tables.labels import as_labels, label_key, positions_of, tidy_label

_TRUTH_VALUES = {"TRUE": True, "1": True, "FALSE": False, "0": False}


def as_factor(x: Any) -> pd.Categorical:
    """Values as a factor with R's order of levels: alphabetical, and not capitals first."""
    labels = as_labels(x)
    declared = isinstance(getattr(x, "dtype", None), pd.CategoricalDtype)
    if declared or not all(isinstance(level, str) for level in labels.categories):
        return labels
    return labels.reorder_categories(
        sorted(labels.categories, key=lambda level: (level.casefold(), level.swapcase()))
    )


def labelled(codes: Array, labels: Iterable[Any], ordered: bool) -> pd.Categorical:
    """A factor with a label for each code. As in R, codes that share a label become one level."""
    names = [tidy_label(label) for label in labels]
    if any(pd.isna(name) or name == "" for name in names):
        raise ValueError("a label cannot be blank or NA")
    levels = list({label_key(name): name for name in names}.values())
    recode = np.append(positions_of(names, levels), -1)
    return pd.Categorical.from_codes(recode[codes], levels, ordered=ordered)


def factor(
    x: Any,
    levels: Any = None,
    labels: Any = None,
    exclude: Any = None,
    ordered: bool | None = None,
    *,
    memory: Memory,
) -> pd.Categorical:
    """R's ``factor``, except that a value which it would make missing is refused."""
    if isinstance(labels, bool):  # factor(x, levels, TRUE) asks for an ordered factor
        labels, ordered = None, labels
    values = as_factor(x)
    is_ordered = values.ordered if ordered is None else truth("ordered", ordered)
    excluded = _as_levels_of(values, exclude)
    if held := [each for each in values.categories if each in excluded]:
        raise DataError(
            f"exclude= would leave the rows that hold {listing(held)} without a level. Take those "
            "rows out of the table, or merge their level with another by giving both one label."
        )
    if levels is not None:
        values = _with_levels(values, levels, excluded)
    if labels is None:
        return values.set_categories(values.categories, ordered=is_ordered)
    # Labels go by position, and new rows may hold only some of the levels.
    fitted = memory.once(values.categories.tolist)
    place = positions_of(values.categories, fitted)
    if (place < 0).any():
        raise DataError(
            f"factor() has no label for {listing(values.categories[place < 0])}, which the model "
            f"never saw. It was fitted with: {listing(fitted)}."
        )
    return labelled(np.append(place, -1)[values.codes], _one_each(labels, fitted), is_ordered)


def ordered_factor(
    x: Any, levels: Any = None, labels: Any = None, exclude: Any = None, *, memory: Memory
) -> pd.Categorical:
    return factor(x, levels, labels, exclude, ordered=True, memory=memory)


def _as_levels_of(values: pd.Categorical, written: Any) -> list[Any]:
    """Levels as a formula writes them, in the data's own spelling where the data hold them."""
    given = [] if written is None else np.atleast_1d(np.asarray(written, dtype=object)).tolist()
    keys = {label_key(each): tidy_label(each) for each in given if not pd.isna(each)}
    if values.categories.dtype == bool:
        return [_TRUTH_VALUES.get(key.upper(), level) for key, level in keys.items()]
    held = {label_key(level): level for level in values.categories.tolist()}
    return [held.get(key, level) for key, level in keys.items()]


def _with_levels(values: pd.Categorical, levels: Any, excluded: list[Any]) -> pd.Categorical:
    """Unused levels stay for now, since labels and positions count them."""
    wanted = [level for level in _as_levels_of(values, levels) if level not in excluded]
    place = positions_of(values.categories, wanted)
    if (place < 0).any():
        raise ValueError(f"levels= leaves out {listing(values.categories[place < 0])}")
    return pd.Categorical.from_codes(np.append(place, -1)[values.codes], wanted)


def _one_each(labels: Any, levels: list[Any]) -> list[Any]:
    names = np.atleast_1d(labels).tolist()
    if len(names) == len(levels):
        return names
    if len(names) == 1:
        return [f"{tidy_label(names[0])}{i + 1}" for i in range(len(levels))]
    raise ValueError(
        f"there are {len(names)} labels for the {len(levels)} levels {listing(levels)}"
    )


def relevel(x: Any, ref: Any, *, memory: Memory) -> pd.Categorical:
    return with_first(x, ref, from_patsy=False, memory=memory)


def with_first(x: Any, ref: Any, from_patsy: bool, memory: Memory) -> pd.Categorical:
    """The factor with its reference level moved to the front."""
    values = (x if isinstance(x, pd.Categorical) else as_factor(x)).as_unordered()
    # New data need not hold the reference level: their levels are matched to the fit's.
    first = memory.once(lambda: level_named(values, ref, from_patsy, memory.diagnostics))
    return values.reorder_categories(sorted(values.categories, key=lambda level: level != first))


def level_named(
    values: pd.Categorical, ref: Any, from_patsy: bool, diagnostics: list[Diagnostic]
) -> Any:
    """The level that a formula names as the reference, which some row must hold."""
    level = _reference(values, ref, from_patsy, diagnostics)
    if level not in values.remove_unused_categories().categories:
        raise ValueError(f"no row holds the reference level {label_text(level)!r}")
    return level


def _reference(
    values: pd.Categorical, ref: Any, from_patsy: bool, diagnostics: list[Diagnostic]
) -> Any:
    """The level with this label, or else at this position: from 1 in R, and from 0 in patsy."""
    if np.size(ref) != 1:
        raise ValueError("the reference must be one level")
    ref, levels = tidy_label(np.ravel(ref)[0]), values.categories.tolist()
    positions = range(-len(levels), len(levels)) if from_patsy else range(1, len(levels) + 1)
    by_position = []
    if type(ref) is int and ref in positions:
        by_position = [levels[ref if from_patsy else ref - 1]]
    spellings = [label_key(level) for level in levels]
    key = label_key(ref)
    if values.categories.dtype == bool and isinstance(ref, str):
        key = key.capitalize()
    if key not in spellings:
        if by_position:
            return by_position[0]
        nor = f", nor a position from {int(not from_patsy)} to {positions[-1]}"
        raise ValueError(
            f"{ref!r} is not among the levels {listing(levels)}{nor if type(ref) is int else ''}"
        )
    level = levels[spellings.index(key)]
    # patsy looks for the label first too, so only R has another reading.
    if by_position and by_position != [level] and not from_patsy:
        other = label_text(by_position[0])
        message = (
            f"The reference {ref} is taken for the level labelled {ref}. R would take it for a "
            f"position among {listing(levels)}, and so for the level {other}. Write '{ref}' or "
            f"'{other}', in quotes, to choose."
        )
        diagnostics.append(Diagnostic("ambiguous_reference", message))
    return level


def interaction(
    *factors: Any, drop: bool = False, sep: str = ".", lex_order: bool = False
) -> pd.Categorical:
    """The combinations that occur, with the first factor varying fastest unless ``lex_order``.

    ``drop`` changes nothing, since no model has a column for an empty level.
    """
    truth("drop", drop)
    if not isinstance(sep, str):
        raise ValueError("sep must be text in quotes")
    if not factors or any(np.ndim(each) != 1 for each in factors):
        raise ValueError("it combines columns; drop=, sep= and lex.order= must be given by name")
    parts = [as_factor(each) for each in factors]
    complete = np.all([part.codes >= 0 for part in parts], axis=0)
    rank = np.zeros(complete.sum(), dtype=np.intp)
    for part in parts if truth("lex.order", lex_order) else reversed(parts):
        joined = rank * len(part.categories) + part.codes[complete]
        _, first, rank = np.unique(joined, return_index=True, return_inverse=True)
    rows = zip(*(part[complete][first] for part in parts), strict=True)
    names = [sep.join(map(label_text, row)) for row in rows]
    if len(set(map(label_key, names))) < len(names):
        raise ValueError(f"sep={sep!r} gives two combinations one name; choose another sep=")
    codes = np.full(len(complete), -1)
    codes[complete] = rank
    return pd.Categorical.from_codes(codes, names)
