"""Ages as an agency writes them, tallied into a catch at each age."""

import re
from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, Diagnostic, Table, as_numbers

# Ages may be days. The bound only keeps a serial number from filling the memory with zeros.
OLDEST = 10_000
_WRITTEN = re.compile(
    r"(?:age[ _-]*)?(?P<bound>>=|≥|>)? *(?P<age>\d+(?:\.\d+)?) *(?P<plus>\+)? *(?:y|yrs?|years?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class AgeRows:
    """Each row's age, NaN for a blank; and whether it is written as "10+", or as ">9" or ">=10"."""

    age: Array
    plus: Array
    at_least: Array


@dataclass(frozen=True, eq=False)
class AgeSample:
    """The catch at ages 0, 1, 2 ... If ``pooled``, the last is of that age and all older ones."""

    catch: Array
    pooled: bool = False
    notes: tuple[str, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def oldest(self) -> int:
        return len(self.catch) - 1

    @property
    def peak(self) -> int:
        """The most numerous single age; of several, the youngest."""
        return int(np.argmax(self.catch[:-1] if self.pooled and self.oldest else self.catch))


def read_ages(table: Table, column: str) -> AgeRows:
    labels = table.labels(column, allow_missing=True)
    numbers = as_numbers(labels.categories)
    readings = [
        _read_text(str(label)) if np.isnan(number) else (number, False, False)
        for label, number in zip(labels.categories, numbers, strict=True)
    ]
    blank = (np.nan, False, False)  # last, where the code -1 finds it
    age, plus, at_least = np.array([*readings, blank], dtype=float)[labels.codes].T
    table.refuse(
        np.isnan(age) & (labels.codes >= 0),
        "not an age",
        "Write a whole number, '10+' for a plus group, or a blank for a fish that was not aged.",
        column=column,
    )
    table.check(column, age, minimum=0, maximum=OLDEST, whole=True)
    return AgeRows(np.round(age), plus > 0, at_least > 0)


def _read_text(text: str) -> tuple[float, bool, bool]:
    written = _WRITTEN.fullmatch(text.strip())
    if written is None:
        return np.nan, False, False
    age = float(written["age"])
    if written["bound"]:
        return age + 1 if written["bound"] == ">" else age, False, True
    return age, bool(written["plus"]), False


def tally(ages: AgeRows, fish: Array, rows: Array) -> AgeSample:
    """The sample in these rows. It ends at the oldest fish, whatever rows of 0 follow."""
    unaged = np.isnan(ages.age[rows])
    diagnostics = _left_out(fish[rows[unaged]].sum(), fish[rows].sum())
    rows = rows[~unaged]
    age, count = ages.age[rows].astype(int), fish[rows]
    open_ended, notes = _open_ended(age, ages.plus[rows], ages.at_least[rows])
    open_ended = open_ended & (count > 0)
    if open_ended.any():
        plus_age = age[open_ended].min()
        age = np.minimum(age, plus_age)
        notes += (f"Fish of age {plus_age} and older are one plus group.",)
    catch = np.bincount(age[count > 0], count[count > 0], minlength=1).astype(float)
    return AgeSample(catch, bool(open_ended.any()), notes, diagnostics)


def _open_ended(age: Array, plus: Array, at_least: Array) -> tuple[Array, tuple[str, ...]]:
    """Which rows hold older fish too. In "0+, 1+, 2+" the sign only means a part of a year."""
    if (plus | at_least).all() and len(np.unique(age[plus])) > 1:
        return at_least, ("Every age is written with a +, so each is read as that one age.",)
    return at_least | (plus & (age > 0)), ()


def _left_out(unaged: float, fish: float) -> tuple[Diagnostic, ...]:
    if not unaged:
        return ()
    message = (
        f"{unaged:,.0f} of {fish:,.0f} fish have no age, and are left out. That is right only if "
        "the aged fish are a random sample. If the others were too old to age, write them as a "
        "plus group, such as '10+'; if fish were chosen by length, give every fish an age from an "
        "age-length key."
    )
    return (Diagnostic("rows_dropped", message),)
