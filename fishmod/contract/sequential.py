"""Scores every row on more and more repetitions, until each has passed or one has failed."""

from collections.abc import Callable, Mapping, Sequence

from fishmod.contract.scores import Score
from fishmod.contract.trials import PartlyChecked
from fishmod.errors import listing


def settle(scores: Callable[[int], Mapping[str, Score]], counts: Sequence[int], what: str) -> None:
    """``scores(count)`` scores each row on that many of ``what``, such as "simulated studies"."""
    passed: set[str] = set()
    for count in counts:
        open_rows = {row: score for row, score in scores(count).items() if row not in passed}
        if failed := _named(open_rows, "fails"):
            raise AssertionError(f"in {count} {what}, {failed}")
        passed |= {row for row, score in open_rows.items() if score.verdict == "passes"}
        if not (undecided := _named(open_rows, "undecided")):
            return
    raise PartlyChecked(f"{count} {what} cannot settle it: {undecided}; give a larger example")


def _named(scores: Mapping[str, Score], verdict: str) -> str:
    return listing((f"{row} {s.words}" for row, s in scores.items() if s.verdict == verdict), 5)
