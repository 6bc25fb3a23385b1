"""Jolly-Seber studies made by chance, as counts, so that a million fish cost no more than ten."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array
from fishmod_open_population.jolly_seber import popan
from fishmod_open_population.jolly_seber.classical import ClosedForm
from fishmod_open_population.jolly_seber.counts import Counts, share
from fishmod_open_population.jolly_seber.derived import Derived


class _Study:
    """One population's counts so far, and its marked fish by the occasion of their last release."""

    def __init__(self, occasions: int, rng: np.random.Generator) -> None:
        self.counts = np.zeros((4, occasions))
        self.marked = np.zeros(occasions, dtype=int)
        self._rng = rng

    def sample(self, j: int, unmarked: int, capture: float, release: float) -> None:
        """``unmarked`` fish are caught, and each marked one with the chance ``capture``."""
        again = self._rng.binomial(self.marked, capture)
        self.marked -= again
        self.marked[j] = self._rng.binomial(unmarked + again.sum(), release)
        self.counts[:3, j] = unmarked + again.sum(), again.sum(), self.marked[j]
        self.counts[3] += again

    def survive(self, survival: float) -> None:
        self.marked = self._rng.binomial(self.marked, survival)


def from_superpopulation(
    size: int,
    shares: Array,
    survival: Array,
    capture: Array,
    release: Array,
    rng: np.random.Generator,
) -> Array:
    """One population's four counts by occasion. ``release`` is the share of a catch put back."""
    study, unmarked = _Study(len(capture), rng), 0
    for j, entrants in enumerate(rng.multinomial(size, shares)):
        new = rng.binomial(unmarked + entrants, capture[j])
        study.sample(j, new, capture[j], release[j])
        if j < len(survival):
            unmarked = rng.binomial(unmarked + entrants - new, survival[j])
            study.survive(survival[j])
    return study.counts


def from_fit(derived: Derived, rng: np.random.Generator) -> Array:
    """The counts of every population, with a POPAN fit as the truth."""
    fit, counts = derived.fit, derived.counts
    sizes = np.minimum(counts.unmarked.sum(axis=1) + fit.values(lambda _uncaught: _uncaught), 1e15)
    populations = zip(
        sizes.round().astype(int),
        fit.values(lambda entry_link: popan.entry_shares(entry_link)),
        fit.values(lambda survival: survival**derived.lengths),
        fit.values(lambda capture: np.where(derived.ends.certain, 1.0, capture)),
        release_shares(counts),
        strict=True,
    )
    return np.array([from_superpopulation(*each, rng) for each in populations])


def release_shares(counts: Counts) -> Array:
    return 1 - share(counts.caught - counts.released, counts.caught)


def from_closed_form(form: ClosedForm, rng: np.random.Generator) -> Array:
    """The same, in a population that births keep at its estimated sizes.

    The first and last sizes are unknown, so those samples keep their unmarked catch.
    """
    counts = form.counts
    study, release = _Study(len(counts.caught), rng), release_shares(counts)
    with np.errstate(all="ignore"):
        size, survival = form.size, np.clip(np.nan_to_num(form.rate, nan=1.0), 0, 1)
        capture = np.clip(np.nan_to_num(counts.caught / size), 0, 1)
    survival[-2], capture[-1] = 1.0, share(counts.seen_again, counts.released)[-2]
    for j, new in enumerate(counts.unmarked.astype(int)):
        if np.isfinite(size[j]):
            new = rng.binomial(max(round(size[j]) - study.marked.sum(), 0), capture[j])
        study.sample(j, new, capture[j], release[j])
        study.survive(survival[j])
    return study.counts


def histories(entry: Array, survival: float, capture: float, rng: np.random.Generator) -> list[str]:
    """Of single fish, each present from the occasion in ``entry``; those never caught are lost."""
    occasion = np.arange(entry.max() + 1)
    gone = entry + rng.geometric(1 - survival, len(entry))
    present = (entry[:, None] <= occasion) & (occasion < gone[:, None])
    caught = present & (rng.random(present.shape) < capture)
    return ["".join(map(str, row)) for row in caught[caught.any(axis=1)].astype(int)]


def carcasses() -> pd.DataFrame:
    """1,500 of each sex in five weeks, with survival 0.7 and capture 0.4."""
    rng, parts = np.random.default_rng(1), []
    for sex in ("female", "male"):
        entry = rng.choice(5, 1500, p=[0.2, 0.25, 0.25, 0.15, 0.15])
        parts.append(pd.DataFrame({"history": histories(entry, 0.7, 0.4, rng), "sex": sex}))
    return pd.concat(parts, ignore_index=True)
