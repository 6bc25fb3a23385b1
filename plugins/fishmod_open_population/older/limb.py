"""The descending limb of a catch curve: which ages are used, by which estimator, and the doubts."""

from dataclasses import dataclass, replace

import numpy as np

from fishmod.plugin import Array, DataError, Diagnostic, EstimationError
from fishmod_open_population.older import decline
from fishmod_open_population.older.ages import AgeSample
from fishmod_open_population.older.decline import Decline

_FEWEST_AGES = 3
_HARDLY_EVER = 1e-3
# A whole catch tails off into single fish; with this many at its last age, it was cut short.
_ABRUPT_END = 5


@dataclass(frozen=True, eq=False)
class Limb:
    """The ages ``first`` to ``last`` of a sample, and the method for them."""

    sample: AgeSample
    first: int
    last: int
    method: str
    notes: tuple[str, ...] = ()
    idle_cut: bool = False  # last_age was given, but cut no fish off

    @property
    def catch(self) -> Array:
        """c_x, with 0 for an age at which nothing was caught."""
        caught = self.sample.catch[self.first : self.last + 1]
        return np.pad(caught, (0, self.last - self.first + 1 - len(caught)))

    @property
    def pooled(self) -> bool:
        """Whether the last age is a plus group."""
        return self.sample.pooled and self.method != "truncated"

    def solve(self) -> Decline:
        # Heincke's estimate needs only the first age and a count of the rest.
        fewest = 2 if self.method == "heincke" and self.pooled else _FEWEST_AGES
        if self.last - self.first + 1 < fewest:
            raise EstimationError(
                f"A catch curve needs {fewest} ages or more, but the first is {self.first} and the "
                f"last {self.last}. Choose a younger first_age=, or pool groups; "
                "columns={'survey': None} pools years."
            )
        if self.method == "heincke":
            return decline.heincke(self.catch)
        if self.method == "truncated":
            return decline.truncated(self.catch)
        return decline.plus_group(self.catch) if self.pooled else decline.chapman_robson(self.catch)

    def redrawn(self, fitted: Decline, dispersion: float, rng: np.random.Generator) -> "Limb":
        """Another catch from the fitted curve, to be read from the same first age."""
        n, s = self.catch.sum(), fitted.survival
        if self.method == "truncated":
            catch = decline.drawn_catch(fitted.expected, dispersion, rng)
        elif self.pooled:
            catch = decline.drawn_catch(
                decline.pooled_catch(n, s, len(self.catch)), dispersion, rng
            )
        else:
            catch = np.trim_zeros(
                decline.drawn_catch(decline.every_age(n, s), dispersion, rng), "b"
            )
        sample = AgeSample(np.pad(catch, (self.first, 0)), self.pooled)
        return replace(self, sample=sample, last=sample.oldest, notes=())

    def doubts(self, fitted: Decline) -> list[Diagnostic]:
        return [*self._rising(), *self._stragglers(fitted), *self._abrupt_end()]

    def _rising(self) -> list[Diagnostic]:
        peak = self.sample.peak
        young, most = self.catch[0], self.sample.catch[peak]
        beyond_chance = most - young > 3 * np.sqrt(most + young)
        if not (self.first < peak and young < most / 2 and beyond_chance):
            return []
        message = (
            f"The catch rises from {young:,.0f} at the first age, {self.first}, to {most:,.0f} at "
            f"age {peak}. If the gear misses young fish, survival is too high; choose an older "
            "first_age=."
        )
        return [Diagnostic("poor_fit", message)]

    def _stragglers(self, fitted: Decline) -> list[Diagnostic]:
        if self.method != "chapman_robson" or self.pooled:
            return []
        if self.catch.sum() * fitted.survival ** (self.last - self.first) >= _HARDLY_EVER:
            return []
        message = (
            f"At this survival hardly any fish would reach age {self.last}, which raises the "
            "estimate and its error. If that age is a code for missing, make it a blank; if old "
            "fish survive better, cut them off with last_age=."
        )
        return [Diagnostic("poor_fit", message)]

    def _abrupt_end(self) -> list[Diagnostic]:
        if not self.idle_cut or self.catch[-1] < _ABRUPT_END:
            return []
        message = (
            f"The catch ends at age {self.last} with {self.catch[-1]:,.0f} fish, and last_age "
            "cuts none off. If older fish were taken out of the table, or escape the gear, "
            "survival is too low: use method='truncated'."
        )
        return [Diagnostic("poor_fit", message)]


def choose_limb(sample: AgeSample, method: str, first: int | None, last: int | None) -> Limb:
    """The limb for what the user asked; None takes the default."""
    if not sample.catch.any():
        raise EstimationError("No fish with an age was caught, so survival has no estimate.")
    notes, idle_cut = [], False
    if first is None:
        first = sample.peak + 1
        notes.append(
            f"The first age, {first}, is one above the most numerous age. Set it with first_age=."
        )
    oldest_known = sample.oldest - 1 if sample.pooled else sample.oldest
    if last is None:
        last = oldest_known if method == "truncated" else sample.oldest
    elif sample.pooled and last > oldest_known:
        raise DataError(
            f"last_age={last} lies in the plus group, which starts at age {sample.oldest}. "
            "Choose a younger one, or none."
        )
    elif last >= sample.oldest and method != "truncated":
        idle_cut = True
        notes.append(
            f"last_age={last} cuts no fish off. If older ones were taken out of the table, or "
            "escape the gear, use method='truncated'."
        )
    if last < sample.oldest:
        if method == "heincke":
            raise DataError(
                f"Heincke's method must count all older fish, but last_age={last} cuts some off. "
                "Leave it out, or use method='truncated'."
            )
        method = "truncated"
        notes.append(f"Fish older than {last} are cut off, so the estimate is the truncated one.")
    elif method != "truncated":
        last = sample.oldest
    return Limb(sample, first, last, method, tuple(notes), idle_cut)
