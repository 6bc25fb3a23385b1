"""Finds the table among the rows: below titles and comments, above totals and notes."""

import re
from collections import Counter
from itertools import pairwise

from fishmod.errors import DataError, Diagnostic, listing, warn
from fishmod.tables.files.columns import MISSING, tidy
from fishmod.tables.files.text import MAX_CELLS, Rows
from fishmod.tables.files.totals import total_rows

_NUMERIC = re.compile(r"""[="'+\-\u2212]*[.,]?\d[\d.,:/'\u2019 eE+\-]*["%]?""")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[mck]?[mg][23²³]?|in|ft|lbs?|ha|nmi?|s|min|h|%|-|°?C|fish|years?|units?"
)


def table_in(rows: Rows, header: int | None) -> tuple[list[str], list[int], list[tuple[str, ...]]]:
    """The headings, the line number of each row, and the columns of cells."""
    rows = [row for row in rows if any(cell.strip() for cell in row[1])]
    if not rows:
        raise DataError("it is empty.")
    if header is not None and header not in dict(rows):
        raise DataError(f"header={header!r} is not the number of a line with headings.")
    start = _header(rows) if header is None else [line for line, _ in rows].index(header)
    names = [" ".join(tidy(cell).split()) for cell in rows[start][1]]
    body = _without_asides([row for row in rows[start + 1 :] if row[1] != rows[start][1]], names)
    if body and all(len(cells) == len(names) + 1 for _, cells in body) and _row_names(body):
        names = ["", *names]  # as R's write.table leaves them
    if long := _too_long(body, len(names)):
        raise DataError(
            f"line {listing(long)} has more cells than the {len(names)} headings. Does a value "
            "hold the separator, without quotes?"
        )
    if len(body) * len(names) > MAX_CELLS:
        raise DataError(f"it passes the limit of {MAX_CELLS:,} cells.")
    if len(names) == 1:
        _say_blanks([line for line, _ in body])
    padded = (cells + [""] * (len(names) - len(cells)) for _, cells in body)
    columns = list(zip(*padded, strict=False)) or [()] * len(names)
    kept = [i for i, name in enumerate(names) if name or any(map(str.strip, columns[i]))]
    headings = [names[i] or f"column {i + 1}" for i in kept]
    return headings, [line for line, _ in body], [columns[i] for i in kept]


def _too_long(body: Rows, width: int) -> list[int]:
    """Lines with a cell too many. An unquoted 1,200 may push just a blank beyond the headings."""
    long = [row for row in body if len(row[1]) > width]
    if not long:
        return []
    regular = [cells[-1] for _, cells in body if len(cells) == width]
    wordy = regular and not any(_NUMERIC.fullmatch(tidy(cell)) for cell in regular)
    return [
        line
        for line, cells in long
        if any(map(str.strip, cells[width:])) or (wordy and cells[width - 1].isdecimal())
    ]


def _say_blanks(lines: list[int]) -> None:
    """In a single column, an empty row cannot be told from a missing value."""
    after = [a + 1 for a, b in pairwise(lines) if b > a + 1]
    if 0 < len(after) < max(len(lines) - 1, 2):  # but every other line is mere spacing
        message = f"Left out as empty: line {listing(after)}. Write NA if a value is missing there."
        warn(Diagnostic("rows_left_out", message))


def _row_names(body: Rows) -> bool:
    return [cells[0] for _, cells in body] == [str(i + 1) for i in range(len(body))]


def _filled(cells: list[str]) -> int:
    return sum(map(bool, map(str.strip, cells)))


def _header(rows: Rows) -> int:
    """The fullest row that has words over columns of numbers, before the first row of data."""
    top = [[tidy(cell) for cell in cells] for _, cells in rows[:300]]
    lower = top[len(top) // 2 :]
    votes: Counter[int] = Counter()
    for cells in lower:
        for i, cell in enumerate(cells):
            if cell.casefold() not in MISSING:
                votes[i] += 1 if _NUMERIC.fullmatch(cell) else -1
    numeric = [i for i, vote in votes.items() if vote > 0]
    usual = sorted(map(_filled, lower))[len(lower) // 2]
    best = None
    for place, cells in enumerate(top):
        titled = cells[0].endswith(":") and not all(cell.endswith(":") for cell in cells if cell)
        if (titled or _is_comment(cells)) and place + 1 < len(top):
            continue
        over = [cells[i] for i in numeric if i < len(cells) and cells[i].casefold() not in MISSING]
        if not numeric and _filled(cells) >= max(usual - 1, min(usual, 2)):
            return place
        if not all(map(_NUMERIC.fullmatch, over)):
            apart = place > 0 and rows[place][0] > rows[place - 1][0] + 1
            units = all(map(_UNIT.fullmatch, over))
            if best is None or (_filled(cells) + apart / 2 > _filled(top[best]) and not units):
                best = place
        elif over and _filled(cells) >= usual and (best is not None or place >= len(top) // 2):
            break
    if best is None or _filled(top[best]) < usual - 1:
        raise DataError("it has no row of headings. Add one, or give its line number as header=.")
    return best


def _is_comment(cells: list[str]) -> bool:
    return re.match("#(?! ?of )", cells[0]) is not None and (
        _filled(cells) == 1
        or (not re.search(r"\d", "".join(cells[1:])) and len(cells[0].split()) > 3)
    )


def _without_asides(body: Rows, names: list[str]) -> Rows:
    """Rows of units, notes and totals are left out, with a warning."""
    wide = _filled(names) > 1
    body = [row for row in body if not (wide and row[1][0][:2] == "# " and _is_comment(row[1]))]
    aside = []
    if wide and body and all(_UNIT.fullmatch(tidy(cell)) for cell in body[0][1] if cell.strip()):
        aside.append(body.pop(0))
    end = len(body)
    while (
        wide
        and end
        and _filled(body[end - 1][1]) == 1
        and not _NUMERIC.fullmatch(tidy("".join(body[end - 1][1])))
    ):
        end -= 1
    # A label alone may be a row whose counts are missing, unless a gap or a sentence shows a note.
    if 0 < end < len(body) and (
        body[end][0] > body[end - 1][0] + 1 or len("".join(body[end][1]).split()) > 2
    ):
        body, aside = body[:end], aside + body[end:]
    if totals := total_rows(body, len(names)):
        aside += [body[i] for i in totals]
        body = [row for i, row in enumerate(body) if i not in totals]
    if aside:
        lines = listing(f"{line} ({tidy(' '.join(cells))[:30]!r})" for line, cells in sorted(aside))
        warn(Diagnostic("rows_left_out", f"Left out as units, totals or notes: line {lines}."))
    return body
