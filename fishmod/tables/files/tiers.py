"""Headings in two rows with no merged cells to join them, as a sheet leaves them in a CSV file."""

from collections import Counter

from fishmod.errors import Diagnostic, listing, warn
from fishmod.tables.files.body import Body
from fishmod.tables.files.headings import Row, is_comment, is_title


def add_upper_tier(body: Body, headings: Row, indent: int) -> None:
    """Tells repeated headings apart by the row above: Male and Female over n and n."""
    if headings.index == 0 or len(headings.keys) == headings.filled:
        return
    upper = Row.of(body.grid, headings.index - 1)
    if upper.line + 1 < headings.line or upper.filled < 2:
        return
    if is_title(upper.cells) or is_comment(upper.cells):
        return
    counts = Counter(name.casefold() for name in headings.names if name)
    own = [" ".join(upper.at(i).split()) for i in range(len(headings.cells))]
    spanning: list[str] = []
    for name in own:
        spanning.append(name or "".join(spanning[-1:]))
    repeated = [i for i, name in enumerate(headings.names) if counts[name.casefold()] > 1]
    joined = {i: f"{spanning[i]} {headings.names[i]}" for i in repeated if spanning[i]}
    if len(set(joined.values())) < len(repeated):
        if sum(map(bool, own[1:])) < 2:
            return  # a title, such as "Survey, 2024"
        names = listing(repr(name) for name, count in counts.items() if count > 1)
        message = (
            f"The heading {names} is repeated on line {headings.line}, and line {upper.line} does "
            "not show which column is which. Give each column a heading of its own."
        )
        warn(Diagnostic("guessed_headings", message))
        return
    for i, column in enumerate(body.columns[indent : indent + len(own)]):
        column.name = joined.get(i) or column.name or own[i]
