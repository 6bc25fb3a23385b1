"""The counts of a multi-sample census."""

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, Histories, Table
from fishmod_petersen.catches import INCLUDES_RECAPTURES
from fishmod_petersen.histories import occasion_counts, outcomes, removals_by_occasion, tallied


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
    def of_table(cls, table: Table, names: list[str], counts: Array) -> "Census":
        """Rows in order of time. Occasions without a catch are dropped."""
        n, m = counts.T[:2].copy()
        released = counts[:, 2].copy() if counts.shape[1] == 3 else n
        # Blanks that have no meaning.
        m[0], released[-1] = np.nan_to_num(m[0]), n[-1] if np.isnan(released[-1]) else released[-1]
        for name, column in zip(names, (n, m, released), strict=False):
            table.refuse(np.isnan(column), "the value is missing", column=name)
        hint = f"The order is cbind(caught, recaptured, released). {INCLUDES_RECAPTURES}"
        table.refuse(m > n, "more recaptures than fish caught", hint, column=names[1])
        hint = (
            "The third column is the fish put back. Marks at large may stand there if they start "
            "from 0, so give an earlier marking a row of its own."
        )
        table.refuse(released > n, "more fish released than caught", hint, column=names[-1])
        hint = "Are the rows in order of time, and of one experiment?"
        if surveys := table.role_columns("survey"):
            hint += (
                f" Each {' and '.join(surveys)} is a census of its own, unless you pass "
                "columns={'survey': None}."
            )
        table.refuse(
            m > cls(n, m, released).marked,
            "more recaptures than marks at large",
            hint,
            column=names[1],
        )
        return cls(n[n > 0], m[n > 0], released[n > 0], numbers=np.flatnonzero(n) + 1)

    @property
    def occasions(self) -> Array:
        return np.arange(1, len(self.n) + 1) if self.numbers is None else self.numbers

    @property
    def marked(self) -> Array:
        """M: the marked fish at large just before each occasion."""
        return _before(self.released - self.m)

    @property
    def removed(self) -> Array:
        """D: the fish removed before each occasion."""
        return _before(self.n - self.released)

    @property
    def seen(self) -> float:
        return float((self.n - self.m).sum())

    @property
    def exposure(self) -> float:
        """lambda, the sum of n M."""
        return float(self.n @ self.marked)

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


def _before(changes: Array) -> Array:
    return np.cumsum(changes) - changes
