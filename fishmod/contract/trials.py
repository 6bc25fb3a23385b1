"""Fitting an estimator's example, as it is or altered, and comparing the fits."""

import copy
import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from fishmod.errors import DataError, EstimationError, listing
from fishmod.model import Example
from fishmod.results.results import Results

COLUMNS = ["estimate", "se", "lower", "upper"]
TOTAL = "the total"
NO_TOTAL = "the fit has no total; if its rows can add up, give an example of a single survey"


class NotChecked(Exception):
    """A check could not be made. The message gives the reason, and what to supply."""


class PartlyChecked(NotChecked):
    """A check was made, but left some rows in doubt."""


class Tolerated(NotChecked):
    """A lapse that the contract once allowed, and that fails only a strict check."""


@dataclass(eq=False)
class Trial:
    """An estimator with its example, and the work that several checks share."""

    estimator: Any
    example: Example
    simulated: list[pd.DataFrame | None] = field(default_factory=list)  # None if a study failed
    _bootstraps: dict[int, Results] = field(default_factory=dict)

    @property
    def study(self) -> Example:
        """A fresh copy, so that an estimator that changes its input spoils no other check."""
        return copy.deepcopy(self.example)

    @cached_property
    def fit(self) -> Results:
        return self.fit_of(self.study)

    def model_of(self, study: Example) -> Any:
        return self.estimator(study.formula, study.data, **study.inputs)

    def fit_of(self, study: Example) -> Results:
        return self.model_of(study).fit(**study.options)

    def altered(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> Results:
        """The fit after this change to each of the example's tables."""
        study = self.study
        inputs = {
            name: change(given) if isinstance(given, pd.DataFrame) else given
            for name, given in study.inputs.items()
        }
        return self.fit_of(replace(study, data=change(study.data), inputs=inputs))

    def bootstrap(self, replicates: int) -> Results:
        if replicates not in self._bootstraps:
            self._bootstraps[replicates] = self.fit.bootstrap(replicates, seed=1, progress=False)
        return self._bootstraps[replicates]


def require(holds: Any, otherwise: str) -> None:
    if not np.all(holds):
        raise AssertionError(otherwise)


def require_rows(holds: pd.Series, otherwise: str) -> None:
    require(holds, f"{otherwise}: {listing(holds.index[~holds], 5)}")


def blocks_of(fit: Results) -> dict[str, Results]:
    """The main estimates, under no name, and each block that a user reaches without arguments."""
    blocks = {"": fit}
    for name, block in fit._record.blocks.items():
        if name.startswith("_"):
            continue
        if block.function is None:
            blocks[name] = cast(Results, fit._block(name))
        elif not needs_arguments(block.function):
            # The method may rightly refuse this example.
            with suppress(DataError, EstimationError):
                blocks[name] = cast(Results, fit._block(name))
    return blocks


def needs_arguments(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return True
    return False


def never_has_total(fit: Results) -> bool:
    """Of probabilities, and of occasions that stay apart: no other example would give one."""
    surveys = fit._record.roles.get("survey", "").split(" + ")
    apart = set(fit._analytic.separate) - {*surveys, "response"}
    return not has_total(fit) and (fit._analytic.kind == "probability" or bool(apart))


def has_total(fit: Results) -> bool:
    try:
        return fit.estimate is not None
    except DataError:
        return False


def row_names(block: str, index: pd.Index) -> list[str]:
    labels = (" ".join(map(str, each)) if isinstance(each, tuple) else each for each in index)
    return [f"{block} {label}".strip() for label in labels]


def every_row(fit: Results, *, limits: bool = True) -> pd.DataFrame:
    """The estimate, standard error and default limits of each row of each block, and each total.

    Limits can cost more than the fit, and are NaN unless they are wanted.
    """
    names, rows = [], []
    for name, block in blocks_of(fit).items():
        if limits:
            frame = block.summary_frame()
        else:
            frame = pd.concat([block.params, block.bse], axis=1).assign(lower=np.nan, upper=np.nan)
        names += row_names(name, frame.index)
        rows += frame[COLUMNS].to_numpy().tolist()
        if len(frame) > 1 and has_total(block):
            names.append(f"{TOTAL} of {name}" if name else TOTAL)
            ends = block.interval() if limits else (np.nan, np.nan)
            rows.append([block.estimate, block.se, *ends])
    table = pd.DataFrame(rows, names, COLUMNS)
    return table[~table.index.duplicated()]


def require_same(first: Results, second: Results, *, relabelled: bool = False) -> None:
    blocks, others = blocks_of(first), blocks_of(second)
    require(blocks.keys() == others.keys(), "the blocks differ")
    for name, block in blocks.items():
        # New labels make another level the baseline, and so change what a coefficient means.
        if relabelled and name and block._analytic.kind == "coefficient":
            continue
        frame, other = block.summary_frame()[COLUMNS], others[name].summary_frame()[COLUMNS]
        if relabelled:
            ours, theirs = np.sort(frame.to_numpy(), axis=0), np.sort(other.to_numpy(), axis=0)
        else:
            require(set(frame.index) == set(other.index), f"the {name or 'groups'} differ")
            ours, theirs = frame.to_numpy(), other.loc[frame.index].to_numpy()
        np.testing.assert_allclose(theirs, ours, rtol=1e-6, atol=1e-9, err_msg=name)
