"""A capture model along one covariate, such as length, with the others held fixed."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.capture.experiment.trials import Trials
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.errors import DataError, listing, suggestion
from fishmod.formula.variables import Factor
from fishmod.tables.groups import total_index
from fishmod.tables.table import Table


@dataclass(frozen=True, eq=False)
class CovariateCurves:
    """One curve in ``variable`` for each of ``settings``, which ``index`` labels."""

    function: CaptureFunction
    variable: str
    settings: list[dict[str, Any]]
    index: pd.Index
    group_mean: float | None
    notes: list[str]

    @classmethod
    def of(
        cls,
        function: CaptureFunction,
        trials: Trials | None,
        variable: str | None,
        at: Mapping[str, Any] | None,
        group_mean: float | None,
    ) -> "CovariateCurves":
        """Unless ``at`` sets them, factors take each level and other measurements their mean."""
        designs = [function.design, *function.random.designs]
        measured, labels, groupings = (
            list(dict.fromkeys(name for design in designs for name in design.names_used()[kind]))
            for kind in range(3)
        )
        variable = _variable(variable, measured)
        values = _given(at)
        if unknown := [name for name in values if name not in {*measured, *labels} - {variable}]:
            raise DataError(
                f"at= names {listing(unknown)}, which is no other covariate of the model."
            )
        notes = []
        for name in (n for n in [*labels, *measured] if n != variable and n not in values):
            values[name] = _usual(function, trials, name, is_label=name in labels)
            if name not in labels:
                notes.append(f"{name} is held at its mean, {values[name][0]:.4g}.")
        if groupings and group_mean is None:
            if trials is None:
                raise DataError(
                    f"The model has a group mean of {variable}. Pass its value as group_mean=."
                )
            (group_mean,) = _usual(function, trials, variable, is_label=False)
        if groupings:
            notes.append(f"For a group whose mean {variable} is {group_mean:.4g}.")
        combinations = [
            dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())
        ]
        settings = [dict.fromkeys(groupings, 0) | each for each in combinations]
        return cls(function, variable, settings, _labels(values), group_mean, notes)

    @property
    def ends(self) -> tuple[float, float] | None:
        """The range of the variable that was fitted, if that is known."""
        ranges = {name.strip().casefold(): ends for name, ends in self.function.ranges.items()}
        return ranges.get(self.variable.casefold())

    def matrices(self, setting: Mapping[str, Any], values: Array) -> tuple[Array, Array]:
        """The fixed and random matrices at these values of the variable."""
        # A first row that holds all the weight sets the group's mean.
        anchor = values[0] if self.group_mean is None else self.group_mean
        table = Table({self.variable: np.append(anchor, values), **setting}, "the curve")
        fixed, random = self.function.points(table, np.append(1.0, np.zeros(len(values))))
        return fixed[1:], random[1:]


def _labels(values: Mapping[str, list[Any]]) -> pd.Index:
    """Of each combination, by the covariates that take more than one value."""
    varying = {name: each for name, each in values.items() if len(each) > 1}
    if not varying:
        return total_index()
    index = pd.MultiIndex.from_product(varying.values(), names=varying)
    return index.get_level_values(0) if len(varying) == 1 else index


def _given(at: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    if not isinstance(at, Mapping | pd.Series | None):
        raise DataError("at= maps covariates to their values, as in at={'mesh': [100, 120]}.")
    values = {}
    for name, value in ({} if at is None else at).items():
        each = list(value) if pd.api.types.is_list_like(value) else [value]
        if not each or any(map(pd.api.types.is_list_like, each)):
            raise DataError(f"at= needs a value, or a list of values, for {name!r}.")
        values[name] = list(dict.fromkeys(each))
    return values


def _variable(variable: str | None, measured: list[str]) -> str:
    if variable is None:
        lengths = [name for name in measured if name.casefold() == "length"]
        if len(measured) != 1 and not lengths:
            raise DataError(
                f"Name the covariate along which the curve runs with variable=; the model's "
                f"measured covariates are: {listing(measured) or 'none'}."
            )
        return (lengths or measured)[0]
    if variable not in measured:
        raise DataError(
            "The capture model has no measured covariate "
            f"{variable!r}.{suggestion(variable, measured)}"
        )
    return variable


def _usual(
    function: CaptureFunction, trials: Trials | None, name: str, *, is_label: bool
) -> list[Any]:
    for each in function.design.variables:
        if isinstance(each, Factor) and each.node.is_a("name", name):
            return list(each.levels)
    if trials is None:
        raise DataError(f"Give the value of {name} with at={{{name!r}: ...}}.")
    if is_label:
        return trials.table.labels(name).categories.tolist()
    return [float(np.average(trials.table.numbers(name), weights=trials.animals))]
