"""The counts of a multi-sample census."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmod.plugin import Array, Histories, Table
from fishmod_petersen.catches import INCLUDES_RECAPTURES
from fishmod_petersen.histories import occasion_counts, outcomes, removals_by_occasion, tallied
from fishmod_petersen.series import end_to_end, pieces


@dataclass(frozen=True, eq=False)
class Census:
    """By occasion: ``n`` caught, ``m`` marked among them, and ``released``, all marked.

    ``numbers`` are the occasions' places among all, from 1, where empty ones may have been dropped.
    ``tally`` has each history over all the occasions, and in a last column its animals.
    """

    n: Array
    m: Array
    released: Array
    histories: tuple[Array, Array] | None = None
    numbers: Array | None = None
    tally: Array | None = None

    @classmethod
    def of_histories(cls, animals: Histories) -> "Census":
        """The histories are kept for the tests of assumptions, which allow no removals."""
        fates, freq = tallied(outcomes(animals), animals.freq)
        (used,) = np.nonzero(freq @ (fates == 1))
        caught, lost = fates[:, used] == 1, removals_by_occasion(animals)[used]
        n, m = occasion_counts(caught, freq) if len(used) else np.zeros((2, 0))
        histories = None if lost[:-1].any() else (caught, freq)
        return cls(n, m, n - lost, histories, used + 1, np.column_stack([fates, freq]))

    @classmethod
    def of_table(
        cls, table: Table, names: list[str], counts: Array, series: Sequence[Array]
    ) -> list["Census"]:
        """``series`` are the rows of each in order of time. Empty occasions are dropped."""
        rows, owner, step = end_to_end(series)
        n, m = counts[rows].T[:2].copy()
        released = counts[rows, 2] if counts.shape[1] == 3 else n
        # Blanks that have no meaning.
        m = np.where(np.isnan(m) & (step == 0), 0, m)
        released = np.where(np.isnan(released) & np.roll(step == 0, -1), n, released)
        before = _before(np.nan_to_num(released - m))
        marked = before - before[step == 0][owner]
        faults = _faults(table, names, n, m, released, marked)
        if (faulty := np.any([bad for bad, *_ in faults], axis=0)).any():
            first = owner == owner[faulty][0]
            for bad, problem, hint, name in faults:
                table.take(rows[first]).refuse(bad[first], problem, hint, column=name)
        lengths = np.bincount(owner[n > 0], minlength=len(series))
        columns = (pieces(each[n > 0], lengths) for each in (n, m, released, step + 1))
        return [cls(n, m, r, numbers=places) for n, m, r, places in zip(*columns, strict=True)]

    @property
    def occasions(self) -> Array:
        return np.arange(1, len(self.n) + 1) if self.numbers is None else self.numbers

    @cached_property
    def marked(self) -> Array:
        """M: the marked fish at large just before each occasion."""
        return _before(self.released - self.m)

    @cached_property
    def removed(self) -> Array:
        """D: the fish removed before each occasion."""
        return _before(self.n - self.released)

    @cached_property
    def seen(self) -> float:
        return float((self.n - self.m).sum())

    @cached_property
    def exposure(self) -> float:
        """lambda, the sum of n M."""
        return float(self.n @ self.marked)

    @cached_property
    def recaptures(self) -> float:
        return self.m.sum()

    def redrawn(self, size: int, rng: np.random.Generator) -> "Census":
        """Each fish is caught, and each fish caught is removed, with the chances that were seen."""
        chances = np.minimum(self.n / np.maximum(size - self.removed, 1), 1)
        marked, unmarked, rows = 0, size, []
        for p, kept in zip(chances, self.released / self.n, strict=True):
            m, u = rng.binomial(marked, p), rng.binomial(unmarked, p)
            released = rng.binomial(m + u, kept)
            marked, unmarked = marked - m + released, unmarked - u
            rows.append((m + u, m, released))
        counts = np.array(rows, dtype=float)
        return Census(*counts[counts[:, 0] > 0].T)

    def redrawn_until(self, size: int, rng: np.random.Generator, *, marked: bool) -> "Census":
        """After the first, each sample goes on until it has its fixed marked, or unmarked, fish."""
        n, m, released = self.n.copy(), self.m.copy(), self.released.copy()
        at_large, unmarked = released[0], size - n[0]
        for i in range(1, len(n)):
            wanted, others = (at_large, unmarked) if marked else (unmarked, at_large)
            fixed = min(m[i] if marked else n[i] - m[i], wanted)
            extra = rng.binomial(int(others), rng.beta(fixed, wanted - fixed + 1)) if fixed else 0
            n[i], m[i] = fixed + extra, fixed if marked else extra
            kept = self.released[i] / self.n[i]
            released[i] = n[i] if kept == 1 else rng.binomial(int(n[i]), kept)
            at_large, unmarked = at_large + released[i] - m[i], unmarked - (n[i] - m[i])
        return Census(n, m, released)


def _faults(
    table: Table, names: list[str], n: Array, m: Array, released: Array, marked: Array
) -> list[tuple[Array, str, str, str]]:
    """Each way in which counts are impossible: the rows, the problem, a hint and the column."""
    order = f"The order is cbind(caught, recaptured, released). {INCLUDES_RECAPTURES}"
    put_back = (
        "The third column is the fish put back. Marks at large may stand there if they start "
        "from 0, so give an earlier marking a row of its own."
    )
    in_time = "Are the rows in order of time, and of one experiment?"
    if surveys := table.role_columns("survey"):
        in_time += (
            f" Each {' and '.join(surveys)} is a census of its own, unless you pass "
            "columns={'survey': None}."
        )
    columns = zip(names, (n, m, released), strict=False)
    return [
        *((np.isnan(column), "the value is missing", "", name) for name, column in columns),
        (m > n, "more recaptures than fish caught", order, names[1]),
        (released > n, "more fish released than caught", put_back, names[-1]),
        (m > marked, "more recaptures than marks at large", in_time, names[1]),
    ]


def _before(changes: Array) -> Array:
    return changes.cumsum() - changes
