"""The four counts of each occasion, which are all that a Jolly-Seber model needs."""

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, Groups, Histories


def share(part: Array, whole: Array) -> Array:
    """0 where the whole is."""
    return part / np.maximum(whole, 1)


@dataclass(frozen=True, eq=False)
class Counts:
    """Each is populations by occasions. Jolly (1965) calls them n, m, R and r."""

    caught: Array
    recaptured: Array
    released: Array
    seen_again: Array

    @classmethod
    def of(cls, fish: Histories, populations: Groups) -> "Counts":
        before_last = np.arange(fish.occasions) < fish.last[:, None]
        released = before_last | ~fish.removed[:, None]
        kinds = True, fish.marked, released, before_last
        return cls(*(populations.sum((fish.caught & each) * fish.freq[:, None]) for each in kinds))

    @classmethod
    def unstacked(cls, stacked: Array) -> "Counts":
        return cls(*stacked.swapaxes(0, 1))

    @property
    def stacked(self) -> Array:
        """Populations by the four counts by occasions, as the likelihood engine takes them."""
        return np.stack(list(vars(self).values()), axis=1)

    @property
    def unmarked(self) -> Array:
        """u: the fish caught for the first time."""
        return self.caught - self.recaptured

    @property
    def missed(self) -> Array:
        """z: the fish caught before and after an occasion, but not on it."""
        return np.cumsum(self.seen_again - self.recaptured, axis=-1) - self.seen_again

    def picked(self, population: int, occasions: Array) -> "Counts":
        """One population's counts on some occasions, as vectors."""
        return Counts(*(each[population, occasions] for each in vars(self).values()))

    def redrawn(self, never_caught: Array, rng: np.random.Generator) -> "Counts":
        """A resample of the fish, those never caught included (Norris and Pollock 1996).

        At each step a fish takes the fate of one that stood in its place in the data. That needs
        no histories, and no model for the rates.
        """
        fish = np.column_stack([self.unmarked, np.minimum(never_caught, 1e15).round()])
        size = fish.sum(axis=1)
        unmarked = rng.multinomial(size.astype(int), share(fish, size[:, None]))
        is_caught = share(self.recaptured, self.recaptured + self.missed)
        is_released = share(self.released, self.caught)
        returns = share(self.seen_again, self.released)
        caught, recaptured, released, seen_again = np.zeros((4, *self.caught.shape), dtype=int)
        to_return = np.zeros(len(fish), dtype=int)
        for j in range(caught.shape[1]):
            recaptured[:, j] = rng.binomial(to_return, is_caught[:, j])
            caught[:, j] = recaptured[:, j] + unmarked[:, j]
            released[:, j] = rng.binomial(caught[:, j], is_released[:, j])
            seen_again[:, j] = rng.binomial(released[:, j], returns[:, j])
            to_return += seen_again[:, j] - recaptured[:, j]
        return Counts(caught * 1.0, recaptured * 1.0, released * 1.0, seen_again * 1.0)
