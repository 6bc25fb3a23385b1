"""Capture frequencies."""

from dataclasses import dataclass, replace

import numpy as np

from fishmod.plugin import Array, DataError


@dataclass(frozen=True, eq=False)
class Frequencies:
    """``f[k]`` animals were caught k + 1 times, in ``occasions`` if that is known."""

    f: Array
    occasions: int | None
    histories: tuple[Array, Array] | None = None

    @classmethod
    def of_histories(cls, caught: Array, freq: Array) -> "Frequencies":
        s = caught.shape[1]
        return cls(np.bincount(caught.sum(axis=1), freq, s + 1)[1:], s, (caught, freq))

    @property
    def x(self) -> Array:
        return np.arange(1.0, len(self.f) + 1)

    @property
    def seen(self) -> float:
        return float(self.f.sum())

    @property
    def mean(self) -> float:
        return float(self.x @ self.f) / self.seen

    def expected(self, chance: Array) -> Array:
        """The animals by a law of 1, 2, ... captures, with all of its tail in the last class."""
        return self.seen * np.append(chance[:-1], max(1 - chance[:-1].sum(), 0))

    def need_occasions(self, method: str, least: int) -> int:
        if self.occasions is None or self.occasions < least:
            raise DataError(
                f"method={method!r} needs histories or occasions=, with {least} or more occasions."
            )
        return self.occasions

    def redrawn(self, size: int, rng: np.random.Generator) -> "Frequencies":
        """The number caught varies too; holding it fixed would leave out most of the variance."""
        caught = max(rng.binomial(size, min(self.seen / size, 1)), 1)
        if self.histories is None:
            return replace(self, f=rng.multinomial(caught, self.f / self.seen) * 1.0)
        histories, freq = self.histories
        return self.of_histories(histories, rng.multinomial(caught, freq / self.seen) * 1.0)
