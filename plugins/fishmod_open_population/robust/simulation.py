"""A robust-design study, made by chance, with a given number of fish present in each session."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Histories
from fishmod_open_population.robust.derived import Derived
from fishmod_open_population.robust.sessions import Sessions


@dataclass(frozen=True, eq=False)
class Truth:
    """The rates have a row for each kind of fish. The last cells of ``capture`` are recaptures.

    ``unmarked(session, marked, rng)`` gives the kinds of the other fish that are present, beside
    the marked ones of these kinds. Unmarked fish need no past, since no sample could show it.
    """

    sessions: Sessions
    survival: Array  # over each interval
    capture: Array
    leave: float
    stay_away: float
    removal: Array  # the share of each sample that is not put back
    unmarked: Callable[[int, Array, np.random.Generator], Array]

    def study(self, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """For each fish that was caught: its kind, its history and whether it was removed."""
        kind, caught = np.zeros(0, dtype=int), np.zeros((0, self.sessions.samples), dtype=bool)
        alive, away, removed = np.zeros((3, 0), dtype=bool)
        for t in range(len(self.sessions)):
            if t:
                alive &= ~removed & (rng.random(len(kind)) < self.survival[kind, t - 1])
                away = rng.random(len(kind)) < np.where(away, self.stay_away, self.leave)
            new = self.unmarked(t, kind[alive & ~away], rng)
            kind, caught = np.append(kind, new), np.pad(caught, [(0, len(new)), (0, 0)])
            alive = np.pad(alive, (0, len(new)), constant_values=True)
            away, removed = (np.pad(each, (0, len(new))) for each in (away, removed))
            marked = np.zeros(len(kind), dtype=bool)
            for j in np.flatnonzero(self.sessions.of_sample == t):
                chance = self.capture[kind, np.where(marked, j - self.sessions.samples, j)]
                caught[:, j] = alive & ~away & ~removed & (rng.random(len(kind)) < chance)
                marked |= caught[:, j]
                removed |= caught[:, j] & (rng.random(len(kind)) < self.removal[j])
            seen = caught.any(axis=1)
            kind, caught, alive, away, removed = (
                each[seen] for each in (kind, caught, alive, away, removed)
            )
        return kind, caught, removed


@dataclass(frozen=True, eq=False)
class FittedPopulation:
    """``stands_for`` is rows of data by sessions: their number of fish over p*, if seen then."""

    stands_for: Array
    first: Array
    group: Array

    def unmarked(self, session: int, marked: Array, rng: np.random.Generator) -> Array:
        """As many as bring each group to its abundance, and like its new fish of that session."""
        weights, drawn = self.stands_for[:, session], [np.zeros(0, dtype=int)]
        for group in np.unique(self.group[self.first == session]):
            own = self.group == group
            count = max(round(weights[own].sum()) - own[marked].sum(), 0)
            like = np.flatnonzero(own & (self.first == session))
            drawn.append(rng.choice(like, count, p=weights[like] / weights[like].sum()))
        return np.concatenate(drawn)


def fitted(derived: Derived, fish: Histories, group: Array) -> Truth:
    """The fit as the truth, with each row of the data as a kind of fish."""
    fit, pooled = derived.fit, derived.sessions.pooled(fish)
    stands_for = pooled.caught * fish.freq[:, None] * 1.0
    stands_for[pooled.caught] *= derived.weights.values
    leave, stay_away = fit.values(lambda _emigration: _emigration)[0]
    removed = np.bincount(fish.last, fish.freq * fish.removed, fish.occasions)
    return Truth(
        derived.sessions,
        fit.values(lambda survival: survival**derived.lengths),
        fit.values(lambda capture: capture),
        leave,
        stay_away,
        removed / np.maximum(fish.freq @ fish.caught, 1),
        FittedPopulation(stands_for, pooled.first, group).unmarked,
    )


def chub() -> pd.DataFrame:
    """200 of each sex in four sessions of three samples, with capture 0.3 and no emigration."""

    def unmarked(session: int, marked: Array, rng: np.random.Generator) -> Array:
        return np.repeat([0, 1], 200 - np.bincount(marked, minlength=2))

    rates = np.full((2, 3), 0.7), np.full((2, 12), 0.3)
    truth = Truth(Sessions.of([3, 3, 3, 3]), *rates, 0.0, 0.0, np.zeros(12), unmarked)
    sex, caught, _ = truth.study(np.random.default_rng(1))
    history = ["".join(map(str, row)) for row in caught.astype(int)]
    return pd.DataFrame({"history": history, "sex": np.array(["female", "male"])[sex]})
