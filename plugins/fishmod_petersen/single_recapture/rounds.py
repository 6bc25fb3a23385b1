"""The counts of a single-recapture census, and Mitra's (1958) test of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, Hypothesis


@dataclass(frozen=True, eq=False)
class Rounds:
    """Each round releases marks, and then takes a catch ``n`` with ``m`` marks in it."""

    released: Array
    n: Array
    m: Array
    recoveries: Array | None = None

    @property
    def at_large(self) -> Array:
        return np.cumsum(self.released - self.m) + self.m

    def present(self, size: float, resident: bool) -> Array:
        """All the fish that each catch was taken from."""
        return size + np.cumsum(self.released * (not resident) - self.n) + self.n

    def tests(self) -> dict[str, Hypothesis]:
        return {} if self.recoveries is None else {"mitra": _mitra(self, self.recoveries)}


def _mitra(rounds: Rounds, recoveries: Array) -> Hypothesis:
    s, p = len(rounds.n), rounds.m / np.maximum(rounds.at_large, 1)
    escapes = np.cumprod(np.where(np.tri(s, k=-1, dtype=bool), 1.0, 1 - p), axis=1)
    caught = np.triu(np.column_stack([np.ones(s), escapes[:, :-1]]) * p)
    expected = rounds.released[:, None] * np.column_stack([caught, escapes[:, -1]])
    observed = np.column_stack([recoveries, rounds.released - recoveries.sum(axis=1)])
    df = np.count_nonzero(expected) - np.count_nonzero(rounds.released) - np.count_nonzero(p)
    return Hypothesis.pearson(
        "All releases are equally catchable (Mitra)", observed, expected, int(df)
    )
