"""Finds the row of headings, below any titles and comments."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile

import numpy as np

from fishmod.errors import DataError, Diagnostic, warn
from fishmod.tables.files.grid import Grid
from fishmod.tables.files.spelling import is_figure, is_missing, is_word, pattern_of
from fishmod.tables.files.vocabulary import names_label

_UNIT = re.compile(
    r"[(\[].*[)\]]|[mck]?[mg][23²³]?|in|ft|lbs?|ha|nmi?|s|min|h|%|-|°?C|fish|years?|units?|"
    r"(?i:(?:yy(?:yy)?|mmm?|dd|hh|ss)(?:[-/.: T]?(?:yy(?:yy)?|mmm?|dd|hh|ss))+)|"
    r"(?:[mck]?[mg][23²³]?|ft3?|fish|n|[uµμm]S)/(?:[mck]?m[23²³]?|[shlL]|ha|min)|"
    r"cfs|ppt|psu|NTU|°F|deg ?[CF]|hours|hrs?|minutes|sec|days|grams|meters|metres|inches"
)
_FIELD_FORMAT = re.compile(r"\d+[sdn]")  # under the headings of the USGS's tab-separated files
_PARTICULAR = re.compile(r"year|date|crew|season|observer|vessel|version|.*:", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    index: int  # in the grid
    line: int
    cells: list[str]

    @classmethod
    def of(cls, grid: Grid, index: int) -> "Row":
        return cls(index, int(grid.lines[index]), grid.row(index))

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def names(self) -> list[str]:
        """Its cells as headings."""
        return [" ".join(cell.split()) for cell in self.cells]

    @property
    def keys(self) -> set[str]:
        return {name.casefold() for name in self.names if name}

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


def is_comment(cells: list[str]) -> bool:
    return re.match("#(?! ?of )", cells[0]) is not None and (
        not any(cells[1:])
        or (not re.search(r"\d", "".join(cells[1:])) and len(cells[0].split()) > 3)
    )


def is_title(cells: list[str]) -> bool:
    """As in "Crew:, north"."""
    return cells[0].endswith(":") and not all(cell.endswith(":") for cell in cells if cell)


def are_units(cells: list[str]) -> bool:
    formats = len(cells) > 2 and all(map(_FIELD_FORMAT.fullmatch, cells))
    return formats or all(_UNIT.fullmatch(cell) for cell in cells if cell)


def can_be_joined(first: set[str], second: set[str]) -> bool:
    """Whether two sets of headings are one table's, to which a column or two was added."""
    fewer, more = sorted((first, second), key=len)
    return fewer == more or (fewer < more and len(fewer) >= max(2, 0.6 * len(more)))


def heading_rows(grid: Grid, header: int | None) -> list[Row]:
    """The first table's headings, and those of a later one if they were met on the way."""
    rows = (Row.of(grid, index) for index in range(len(grid.lines)))
    top = list(islice((row for row in rows if row.filled), 300))
    if not top:
        raise DataError("it is empty.")
    if header is not None:
        return [_row_on_line(grid, header, top[0].line)]
    place = _likeliest(top)
    earlier, size = _first_table(top[:place])
    if place is None:
        place = earlier if size > 1 or earlier == 0 else None
    elif earlier is not None and _is_stacked(top[earlier], size, top[place], len(top) - place):
        return [top[earlier], top[place]]
    if place is None or _is_record(top[place], top[place + 1 :]):
        record = next(row for row in top if row.filled >= top[place or 0].filled)
        raise DataError(
            f"it has no row of headings: line {record.line} looks like data. Add one; or, "
            "if some line does hold the headings, give its number as header=."
        )
    _say_data_above(top[:place], top[place], top[place + 1 :])
    _doubt_figures(top[place], top[place + 1 :])
    return [top[place + _has_lower_tier(top[place], top[place + 1 :])]]


def _has_lower_tier(row: Row, below: list[Row]) -> bool:
    """Whether the next row holds headings too, as "n, len, n, len" does under the sexes."""
    if len(below) < 2 or below[0].line > row.line + 1 or len(row.keys) == row.filled:
        return False
    lower, numeric = below[0], _numeric_positions(below[1:])
    words = [lower.at(i) for i in numeric if is_word(lower.at(i))]
    repeats = 1 < len(set(words)) < len(words)
    return repeats and not any(map(is_figure, lower.cells)) and not are_units(lower.cells)


def _row_on_line(grid: Grid, header: int, first_line: int) -> Row:
    whole = isinstance(header, int | np.integer)
    indices = np.flatnonzero(grid.lines == header) if whole else np.zeros(0)
    if not len(indices) or not (row := Row.of(grid, int(indices[0]))).filled:
        raise DataError(
            f"header={header!r} is not the number of a line with headings. Lines are counted from "
            f"1, and the first with any text is line {first_line}."
        )
    return row


def _numeric_positions(rows: list[Row]) -> list[int]:
    votes: Counter[int] = Counter()
    for row in rows:
        for i, cell in enumerate(row.cells):
            if not is_missing(cell):
                votes[i] += 1 if is_figure(cell) else -1
    return [i for i, vote in votes.items() if vote > 0]


def _likeliest(top: list[Row]) -> int | None:
    """The fullest row that has words over columns of numbers, before the first row of data."""
    lower = top[len(top) // 2 :]
    numeric = _numeric_positions(lower)
    usual = sorted(row.filled for row in lower)[len(lower) // 2]
    best = None
    for place, row in enumerate(top):
        if (is_title(row.cells) or is_comment(row.cells)) and place + 1 < len(top):
            continue
        over = [row.at(i) for i in numeric if not is_missing(row.at(i))]
        if not numeric and row.filled >= max(usual - 1, min(usual, 2)):
            return place
        is_first = best is None or top[best].filled < usual - 1
        if not all(map(is_figure, over)) or (is_first and numbers_its_columns(row)):
            apart = place > 0 and row.line > top[place - 1].line + 1
            if best is None or (
                row.filled + apart / 2 > top[best].filled
                and not (are_units(over) and top[best].filled > 1)
                and not _lies_under(row, top[best], top[place + 1 :], numeric)
            ):
                best = place
        elif over and row.filled >= usual and (best is not None or place >= len(top) // 2):
            break
    return None if best is None or top[best].filled < usual - 1 else best


def _figures(row: Row) -> list[float]:
    return [float(cell) for cell in row.cells if re.fullmatch(r"\d+(\.\d+)?", cell)]


def numbers_its_columns(row: Row) -> bool:
    """As in "site, 1, 2, 3" or "lake, 2023, 2024"."""
    steps = [b - a for a, b in pairwise(_figures(row))]
    return names_label(row.cells[0]) and set(steps) == {1}


def _has_orderly_figures(row: Row) -> bool:
    """Numbers among headings are passes, years or meshes, and those come in order."""
    steps = [b - a for a, b in pairwise(_figures(row))]
    rising = len(steps) > 1 and min(steps) > 0
    return rising or (bool(steps) and 2 * sum(abs(step) == 1 for step in steps) > len(steps))


def _lies_under(row: Row, headings: Row, below: list[Row], numeric: list[int]) -> bool:
    """Whether a row is data, though a word or a note in the margin makes it the fuller."""
    if not all(is_word(headings.at(i)) for i in numeric):
        return False
    if any(is_figure(row.at(i)) for i in numeric):
        return not _has_orderly_figures(row)
    if row.line > headings.line + 1 or not below:
        return False
    width = sorted(len(each.cells) for each in below)[len(below) // 2]
    covered = all(map(headings.at, range(width))) and names_label(headings.cells[0])
    return (covered and not names_label(row.cells[0])) or _labelled_like(row, below, 0)


def _labelled_like(row: Row, below: list[Row], position: int) -> bool:
    """Whether its cell is one of the labels beneath, or one of their series."""
    cell, labels = row.at(position), [each.at(position) for each in below]
    if not is_word(cell) or names_label(cell):
        return False
    alike = sum(pattern_of(label) == pattern_of(cell) for label in labels)
    is_code = len(re.findall(r"\d", cell)) > 3 and {len(label) for label in labels} == {len(cell)}
    return cell in labels or is_code or 2 * alike > len(labels) > 0


def _is_record(row: Row, below: list[Row]) -> bool:
    """Whether the supposed headings are a row of data like those below."""
    words = [i for i, cell in enumerate(row.cells) if is_word(cell)]
    numeric = _numeric_positions(below)
    alike = [i for i in words if i not in numeric and _labelled_like(row, below, i)]
    if _has_gaps_for_headings(row, numeric):
        return True
    if any(is_figure(row.at(i)) for i in numeric):
        return bool(alike) and not _has_orderly_figures(row)
    coded = any(re.search(r"\d", row.at(i)) for i in alike)
    recurring = sum(any(each.at(i) == row.at(i) for each in below) for i in alike)
    return not numeric and len(alike) == len(words) and (coded or recurring > 1)


def _has_gaps_for_headings(row: Row, numeric: list[int]) -> bool:
    """As "Long, NA, NA" over columns of numbers. Na is sodium, and "missing" may be counted."""
    over = [row.at(i) for i in numeric]
    gaps = [cell for cell in over if cell and is_missing(cell)]
    named = [cell for cell in set(gaps) if cell == "Na" or cell.casefold() in ("none", "missing")]
    if any(map(names_label, row.cells)) or _has_orderly_figures(row):
        return False
    return len(gaps) - len(named) > sum(map(is_word, over))


def _doubt_figures(row: Row, below: list[Row]) -> None:
    over = [row.at(i) for i in _numeric_positions(below)]
    figures = [cell for cell in over if re.fullmatch(r"[\d.,]+", cell) and is_figure(cell)]
    known = any(map(names_label, row.cells)) or _has_orderly_figures(row)
    if figures and len(figures) >= sum(map(is_word, over)) and not known:
        message = (
            f"Line {row.line} is taken for the headings, though it holds numbers. If it is data, "
            f"add a row of headings; if not, pass header={row.line}."
        )
        warn(Diagnostic("guessed_headings", message))


def _first_table(rows: list[Row]) -> tuple[int | None, int]:
    """The place of the first words that have numbers beneath, and how many rows they head."""
    for place, row in enumerate(rows):
        if row.filled < 2 or is_title(row.cells) or is_comment(row.cells):
            continue
        if any(map(is_figure, row.cells)) and not numbers_its_columns(row):
            continue
        under = _rows_under(row, rows[place + 1 :])
        numbered = sum(any(map(is_figure, each.cells)) for each in under)
        if under and row.filled == 2 and any(_PARTICULAR.fullmatch(r.cells[0]) for r in under):
            continue  # a list of particulars, such as "Year, 2024"
        if under and (2 * numbered > len(under) or len(under) > (2 if row.filled > 2 else 5)):
            return place, len(under)
    return None, 0


def _rows_under(headings: Row, rows: list[Row]) -> list[Row]:
    def fits(row: Row) -> bool:
        wide = max(2, headings.filled / 2) <= row.filled <= headings.filled + 1
        return wide and not is_title(row.cells) and not is_comment(row.cells)

    return list(takewhile(fits, rows))


def _is_stacked(upper: Row, size: int, lower: Row, rest: int) -> bool:
    """Whether the upper table is data on a par with the lower, and no mere preface."""
    related = bool(upper.keys & lower.keys) and upper.filled > 2 and size > 1
    return can_be_joined(upper.keys, lower.keys) or related or size >= max(rest, 5)


def _say_data_above(above: list[Row], headings: Row, below: list[Row]) -> None:
    place, size = _first_table(above)
    if place is not None and (size > 1 or len(_figures(above[place + 1])) > 1):
        message = (
            f"Left out as a preface: lines {above[place].line} to {above[place + size].line}, "
            f"which look like another table. To read that one, pass header={above[place].line}."
        )
        warn(Diagnostic("rows_left_out", message))
        return
    numeric = _numeric_positions(below)
    records = [
        row
        for row in above
        if numeric and all(is_figure(row.at(i)) for i in numeric) and row.filled >= headings.filled
        if not _PARTICULAR.fullmatch(row.cells[0]) and not is_comment(row.cells)
    ]
    if len(records) * len(numeric) > 1 and len(records) == len(above):
        advice = f"; or, if the table starts on line {headings.line}, pass header={headings.line}"
        # Headings differ from each other, and remarks such as "lost, lost" need not.
        offer = advice if len(headings.keys) == headings.filled else ""
        raise DataError(
            f"it has no row of headings: line {records[0].line} looks like data. Add one{offer}."
        )
    if len(records) * len(numeric) > 1:
        message = (
            f"Left out as titles: line {records[0].line} and all else above the headings on line "
            f"{headings.line}, though it looks like data. If that is right, pass "
            f"header={headings.line}."
        )
        warn(Diagnostic("rows_left_out", message))
