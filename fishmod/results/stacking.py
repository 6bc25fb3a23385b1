"""Groups that are experiments of their own: each is fitted alone, and the results are joined."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.errors import DataError, Diagnostic, EstimationError, listing, silenced
from fishmod.results.joint_record import joint_record
from fishmod.results.joint_vector import Experiments
from fishmod.results.record import TERM, Block, FitRecord
from fishmod.results.results import Results
from fishmod.results.vector import EstimateVector
from fishmod.tables.groups import group_names, total_index


def fit_each(index: pd.Index, fit: Callable[[int], Results], surveys: Sequence[str]) -> Results:
    """Fit every group. One that has no estimate is masked, and does not take the others down."""
    if index.names == [None]:
        return fit(0)
    return _Stack.of(index, fit, surveys).results()._announced()


@dataclass(frozen=True, eq=False)
class _Stack:
    """By the position of each group: its estimates and record, or else the reason for none."""

    index: pd.Index
    surveys: Sequence[str]
    vectors: Mapping[int, EstimateVector]
    records: Mapping[int, FitRecord]
    reasons: Mapping[int, str]

    @classmethod
    def of(cls, index: pd.Index, fit: Callable[[int], Results], surveys: Sequence[str]) -> "_Stack":
        vectors, records, reasons = {}, {}, {}
        for i in range(len(index)):
            try:
                with silenced():
                    fitted = fit(i)
                vectors[i], records[i] = fitted._analytic, fitted._record
            except EstimationError as error:
                reasons[i] = str(error)
            except DataError as error:
                raise DataError(f"{group_names(index[[i]])[0]}: {error}") from error
        return cls(index, surveys, vectors, records, reasons)

    def results(self) -> Results:
        names = group_names(self.index)
        failures = [
            Diagnostic("no_estimate", f"{names[i]}: {why}") for i, why in self.reasons.items()
        ]
        if not self.records:
            raise EstimationError(listing((each.message for each in failures), 3))
        records = self.records.values()
        simulates = not failures and all(record.simulate for record in records)
        blocks = {name: block for record in records for name, block in record.blocks.items()}
        record = replace(
            joint_record({names[i]: each for i, each in self.records.items()}, failures),
            simulate=self._simulate if simulates else None,
            blocks={k: Block(partial(self._block, k), each.function) for k, each in blocks.items()},
        )
        given = [self.vectors.get(i) for i in range(len(self.index))]
        return Results(Experiments(self.index, given, self.surveys).joint_vector(), record)

    def _simulate(self, rng: np.random.Generator) -> Results:
        simulators = [record.simulate for record in self.records.values() if record.simulate]
        return fit_each(self.index, lambda i: simulators[i](rng), self.surveys)

    def _block(self, name: str, /, *arguments: Any, **keywords: Any) -> Results:
        """Each block is stacked as the main estimates are, when it is asked for."""

        def of_group(i: int) -> Results:
            if i in self.reasons or name not in self.records[i].blocks:
                raise EstimationError(self.reasons.get(i, f"Its fit has no {name!r}."))
            return _with_named_rows(self.records[i].blocks[name].build(*arguments, **keywords))

        return _Stack.of(self.index, of_group, self.surveys).results()


def _with_named_rows(block: Results) -> Results:
    """Rows such as coefficients need a level of their own under the group's."""
    vector = block._analytic
    if vector.levels or vector.index.equals(total_index()):
        return block
    return Results(replace(vector, index=vector.index.rename(TERM)), block._record)
