"""Closing rows of statistics, such as Mean, Median, Min and Max."""

import re
from collections.abc import Callable

import numpy as np

from fishmod.arrays import Array
from fishmod.tables.files.sums import Amounts
from fishmod.tables.files.suspects import ORDINARY, TotalsSearch, oddity
from fishmod.tables.total_labels import TOTAL

_MEAN = r"mean|average|avg|mittel(wert)?|moyenne"
_CHECKED: dict[str, Callable[[Array], float]] = {
    _MEAN: np.mean,
    r"median|médiane": np.median,
    r"min(imum)?": np.min,
    r"max(imum)?": np.max,
    r"s\.?d|st(d|dev|d?\.? ?dev)|standard deviation": lambda numbers: float(numbers.std(ddof=1)),
}
_STATISTIC = "|".join([*_CHECKED, r"s\.?e|std\.? ?err(or)?|cv|var(iance)?|range|n|count"])
_ALSO_A_NAME = r"min|max|sd"
_NEVER_A_NAME = r"mean|median|minimum|maximum|std?\.? ?dev|standard deviation"


def closing_statistics(search: TotalsSearch) -> list[int]:
    """One that the numbers bear out takes the others along. Those that none does may be doubted."""
    body, closing = search.body, {}
    for place in range(len(body) - 1, max(len(body) - 10, 1), -1):
        label = next(filter(None, body.cells(place)), "")
        if not (names_statistic(label) or TOTAL.fullmatch(label)):
            break
        closing[place] = label
    named = {place: label for place, label in closing.items() if names_statistic(label)}
    if not named:
        return []
    odd = [i for i in named if oddity(search, i, np.array(list(closing))) != ORDINARY]
    suspects = [i for i in named if i in odd or _is(_MEAN, named[i])]
    # Elsewhere "average" may well be the flow or the visibility.
    for stop in sorted(closing):
        shown = [i for i in suspects if i >= stop and _holds(search.amounts, named[i], i, stop)]
        if len(closing) == len(shown) == 1 and _is(_ALSO_A_NAME, named[shown[0]]):
            search.doubt(shown)
        elif shown:
            return [place for place in named if place >= stop]
    first_total = min(closing.keys() - named.keys(), default=len(body))
    search.doubt([i for i in odd if i > first_total or _is(_NEVER_A_NAME, named[i])])
    return []


def names_statistic(label: str) -> bool:
    return _is(_STATISTIC, label)


def _is(words: str, label: str) -> bool:
    return re.fullmatch(rf"({words})\W*", label, re.IGNORECASE) is not None


def _holds(amounts: list[Amounts], label: str, place: int, stop: int) -> bool:
    """Whether all of a row's numbers are what its label says of the rows above ``stop``."""
    statistic = next((each for words, each in _CHECKED.items() if _is(words, label)), None)
    if statistic is None:
        return False
    verdicts = []
    for each in amounts:
        readings = [each.column.numbers(mark) for mark in each.marks]
        pairs = [(x[place], x[:stop][np.abs(x[:stop]) < 1e100]) for x in readings]
        if np.isfinite(pairs[0][0]):
            verdicts.append(
                any(len(rest) > 1 and _rounds_to(statistic(rest), x) for x, rest in pairs)
            )
    return bool(verdicts) and all(verdicts)


def _rounds_to(exact: float, stated: float) -> bool:
    return abs(exact - stated) <= 0.01 * abs(exact) or stated in (round(exact), round(exact, 1))
