"""The occasions, or other cells, in each of which every animal has a rate of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import FishmodError
from fishmod.tables.labels import as_labels


@dataclass(frozen=True, eq=False)
class Cells:
    """What a submodel's formula can use besides the columns of the data.

    Start from ``Cells.of`` or ``LikelihoodModel.occasions``. Pick some with a slice or a list of
    positions: ``occasions[:-1]`` are those that start an interval.

    Attributes
    ----------
    labels
        The name of each cell, by which rates are reported.
    frame, schedule
        The variables, with a row for each cell. Where animals differ in them, as surveys do in
        their effort, there are several rounds of rows, and ``schedule`` gives each animal's.
    varying
        Further variables, as animals by cells.
    keys
        For a variable that differs between animals, the columns that say how. Rates are reported
        by those columns; without any, a variable is held at its mean.
    used
        Animals by cells, or one row for all: false where the likelihood never reads the rate.
    weights
        The animals in each cell, which weight the centre of ``scale(effort)`` and the like; by
        default all that use it.
    hides
        Variables that take the place of a column of the same name, which is otherwise an error.
    """

    labels: pd.Index
    frame: pd.DataFrame
    schedule: Array | None = None
    varying: Mapping[str, Array] = field(default_factory=dict)
    keys: Mapping[str, Sequence[str]] = field(default_factory=dict)
    used: Array | None = None
    weights: Array | None = None
    hides: Sequence[str] = ()

    @classmethod
    def of(cls, name: str, labels: Sequence[Any] | Array) -> Cells:
        """One cell for each label.

        Parameters
        ----------
        name, labels
            A factor that formulas can use, such as ``"occasion"``, and its levels in order.
        """
        index = pd.Index(labels, name=name)
        return cls(index, pd.DataFrame({name: pd.Categorical(index, index)}))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def names(self) -> list[str]:
        """Of the variables."""
        return [*self.frame, *self.varying]

    def __getitem__(self, which: slice | Sequence[int] | Array) -> Cells:
        picked = np.arange(len(self))[which]
        rows = np.arange(len(self.frame)).reshape(-1, len(self))[:, picked]
        return replace(
            self,
            labels=self.labels[picked],
            frame=self.frame.take(rows.ravel()).reset_index(drop=True),
            varying={name: values[:, picked] for name, values in self.varying.items()},
            used=None if self.used is None else self.used[:, picked],
            weights=None if self.weights is None else self.weights[:, picked],
        )

    def assign(self, name: str, values: ArrayLike, *, by: Sequence[str] | None = None) -> Cells:
        """The cells with one more variable.

        Parameters
        ----------
        name, values
            One value for each cell; or numbers as animals by cells.
        by
            Needed with animals by cells: the columns of the data that decide an animal's numbers,
            such as the year of tagging. Rates are reported by them. If it is empty, as for a
            measurement, rates are reported at each cell's mean.
        """
        if np.ndim(values) == 2:
            if by is None:
                raise FishmodError(
                    f"{name} differs between animals, so say how to report rates: by=[the columns "
                    "that decide it], or by=[] for its mean."
                )
            varying = {**self.varying, name: np.asarray(values, dtype=float)}
            return replace(self, varying=varying, keys={**self.keys, name: by})
        column = pd.Series(values).array.take(np.arange(len(self.frame)) % len(self))
        return replace(self, frame=self.frame.assign(**{name: column}))

    def with_marked(self, marked: Array) -> Cells:
        """Every cell twice: for animals not caught before, and then with ``marked`` = 1.

        Parameters
        ----------
        marked
            Animals by cells: whether each had been caught before. It sets the ``weights``.
        """
        state, cell = np.divmod(np.arange(2 * len(self)), len(self))
        # No animal is marked in the first cell, which must not hide an aliased column.
        twice = self[cell].assign("marked", state).only(cell >= state)
        return replace(twice, weights=np.hstack([~marked, marked]))

    def only(self, used: ArrayLike) -> Cells:
        """The cells, of which the likelihood reads only some.

        Parameters
        ----------
        used
            True or false for each cell, or as animals by cells. An unused cell adds no level to
            a factor, and may lack its covariates.
        """
        mask = np.atleast_2d(np.asarray(used, dtype=bool))
        return replace(self, used=mask if self.used is None else mask & self.used)


def single_cell() -> Cells:
    """For a submodel with one rate for each animal."""
    return Cells(pd.Index([0]), pd.DataFrame(index=[0]))


def variables_of(cells: Cells, names: Sequence[str], animals: Array) -> dict[str, Any]:
    """These variables for these animals, with a row for each of them in each cell."""
    schedule = np.zeros(len(animals), int) if cells.schedule is None else cells.schedule[animals]
    rows = (schedule[:, None] * len(cells) + np.arange(len(cells))).ravel()
    return {
        name: cells.varying[name][animals].ravel()
        if name in cells.varying
        else cells.frame[name].array.take(rows)
        for name in names
    }


def differences_in(cells: Cells, names: Sequence[str]) -> list[Array]:
    """Codes that tell apart the animals whose cells differ in these variables or in their use."""
    codes = []
    if cells.schedule is not None and any(
        name in cells.keys for name in set(names) & {*cells.frame}
    ):
        codes.append(cells.schedule)
    if cells.used is not None and len(cells.used) > 1:
        codes += list(np.packbits(cells.used, axis=1).T.astype(int))
    for name in (name for name in names if name in cells.varying):
        values = cells.varying[name]
        values = values if cells.used is None else np.where(cells.used, values, 0.0)
        codes += [as_labels(column).codes.astype(int) + 1 for column in values.T]
    return codes
