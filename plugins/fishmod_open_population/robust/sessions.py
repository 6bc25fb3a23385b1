"""How the samples of a study fall into sessions, and what each fish showed in them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Cells,
    DataError,
    Histories,
    Table,
    as_numbers,
    constant,
    listing,
    positions_of,
)


@dataclass(frozen=True, eq=False)
class Sessions:
    """``sizes`` holds the number of samples in each session. Positions count from 0."""

    sizes: Array

    @classmethod
    def of(cls, given: Any) -> "Sessions":
        """From the user's ``sessions=``."""
        if not _is_list(given):
            raise DataError(
                "sessions= lists the number of samples in each session, as in [3, 3, 4]."
            )
        sizes = [constant("Each of sessions=", size, minimum=1, whole=True) for size in given]
        if len(sizes) < 2:
            raise DataError("sessions= needs two or more sessions. For a single one, use Huggins.")
        if max(sizes) < 2:
            raise DataError(
                "The robust design needs a session with two or more samples. With one sample in "
                "each, use JollySeber or CormackJollySeber."
            )
        return cls(np.array(sizes, dtype=int))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def samples(self) -> int:
        return int(self.sizes.sum())

    @cached_property
    def of_sample(self) -> Array:
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.sizes) - self.sizes

    @property
    def ends(self) -> Array:
        return self.starts + self.sizes - 1

    @property
    def place(self) -> Array:
        """Of each sample within its session."""
        return np.arange(self.samples) - self.starts[self.of_sample]

    def sums(self, of_samples: Array) -> Array:
        """Over the first axis."""
        return np.add.reduceat(of_samples, self.starts, axis=0)

    def pooled(self, fish: Histories) -> Histories:
        """The histories with one occasion for each session."""
        if fish.occasions != self.samples:
            raise DataError(
                f"sessions= adds up to {self.samples} samples, but the histories have "
                f"{fish.occasions}. It lists the number of samples in each session."
            )
        return replace(fish, caught=np.logical_or.reduceat(fish.caught, self.starts, axis=1))

    def marked(self, fish: Histories) -> Array:
        """Fish by samples: whether each had been caught earlier in the same session."""
        before = np.cumsum(fish.caught, axis=1, dtype=np.int32) - fish.caught
        return before > before[:, self.starts[self.of_sample]]

    def cells(self, given: Cells) -> tuple[Cells, Cells]:
        """The sessions and the samples, from cells that hold the covariates of either."""
        of_sessions = len(given) == len(self)
        self._check_labels(given, np.arange(len(self)) if of_sessions else self.of_sample)
        given = replace(given, frame=given.frame.drop(columns="occasion"))
        sessions = _named(given if of_sessions else given[self.ends], "session")
        samples = _named(given[self.of_sample] if of_sessions else given, "occasion")
        samples = samples.assign("session", pd.Categorical(self.of_sample + 1))
        return sessions, samples.assign("sample", pd.Categorical(self.place + 1))

    def _check_labels(self, given: Cells, session: Array) -> None:
        """A column of the covariates that names the session or the year must fit their order."""
        for name in given.frame:
            heading = str(name).strip().casefold()
            if heading not in ("session", "year"):
                continue
            labels = given.frame[name].to_numpy().reshape(-1, len(given))
            falls = np.diff(as_numbers(labels.ravel()).reshape(labels.shape)) < 0
            misplaced = (labels[:, 1:] != labels[:, :-1]) != (np.diff(session) > 0)
            if falls.any() or (heading == "session" and misplaced.any()):
                raise DataError(
                    f"In covariates, {name!r} runs {listing(labels[0], 12)}, which does not fit "
                    f"sessions={self.sizes.tolist()} in order of time."
                )

    def changing(self, varying: Any) -> tuple[Any, Any]:
        """The user's ``varying=`` with a column for each session, and with one for each sample."""
        if not isinstance(varying, Mapping):
            return varying, varying
        of_sessions: dict[str, Sequence[str]] = {}
        of_samples: dict[str, Sequence[str]] = {}
        for name, given in varying.items():
            columns = list(given) if _is_list(given) else []
            if len(columns) == len(self):
                columns = [columns[t] for t in self.of_sample]
            if len(columns) != self.samples:
                raise DataError(
                    f"varying[{name!r}] needs {len(self)} columns, one for each session, or "
                    f"{self.samples}, one for each sample."
                )
            of_sessions[name], of_samples[name] = [columns[j] for j in self.ends], columns
        return of_sessions, of_samples


def numbered_through(covariates: Any) -> Any:
    """The table, with samples whose numbers start again in each session numbered as occasions."""
    if covariates is None:
        return None
    table = Table(covariates, "covariates")
    session = table.find("session")
    sample = next(filter(None, map(table.find, ("occasion", "pass", "sample"))), None)
    if not (session and sample):
        return covariates
    numbers = np.column_stack([as_numbers(table.series(name)) for name in (session, sample)])
    pairs, place = np.unique(numbers, axis=0, return_inverse=True)
    if np.isnan(numbers).any() or len(pairs) == len(np.unique(numbers[:, 1])):
        return covariates
    frame = table.frame.assign(**{sample: place.ravel() + 1})
    return frame.rename(columns={sample: "occasion"}) if sample == table.find("sample") else frame


def in_both_states(fixed: Any, occasions: pd.Index, again: Sequence[str]) -> Any:
    """The fixed rates of capture, for the cells of marked fish too."""
    if not isinstance(fixed, Mapping):
        return fixed
    places = positions_of(list(fixed), occasions)
    if (places < 0).any():
        raise DataError(f"capture can be fixed only at the occasions 1 to {len(occasions)}.")
    return {**fixed, **{again[j]: rate for j, rate in zip(places, fixed.values(), strict=True)}}


def _is_list(given: Any) -> bool:
    ordered = isinstance(given, Collection) and not isinstance(given, str | Mapping | set)
    return ordered and getattr(given, "ndim", 1) == 1


def _named(cells: Cells, name: str) -> Cells:
    labels = pd.Index(np.arange(len(cells)) + 1, name=name)
    return replace(cells, labels=labels).assign(name, pd.Categorical(labels, labels))


def gaps_of(pooled: Histories) -> Array:
    """Fish by the session of a release, by the interval at whose end the fish was next seen.

    The last place is for never. A removed fish has no gap after its last session.
    """
    rows, intervals = np.arange(len(pooled.freq)), pooled.occasions - 1
    gaps = np.zeros((len(rows), intervals, intervals + 1), dtype=bool)
    end = np.full(len(rows), intervals)
    for t in reversed(range(intervals)):
        end[pooled.caught[:, t + 1]] = t
        gaps[rows, t, end] = pooled.caught[:, t] & ~(pooled.removed & (end == intervals))
    return gaps
