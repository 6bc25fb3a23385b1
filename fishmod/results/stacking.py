"""Groups that are experiments of their own: each is fitted alone, and the results are joined."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.errors import DataError, Diagnostic, EstimationError, listing, silenced
from fishmod.results.group_fits import GroupFit, vector_of
from fishmod.results.joint_record import joint_record
from fishmod.results.joint_vector import Experiments
from fishmod.results.record import TERM, Block, FitRecord
from fishmod.results.results import Results
from fishmod.tables.groups import group_names, total_index


def fit_each(
    index: pd.Index,
    fit: Callable[[int], Any],
    surveys: Sequence[str],
    common: Callable[[], FitRecord],
) -> Results:
    """Fit every group. One that has no estimate is masked, and does not take the others down.

    ``fit`` gives Results or a GroupFit, which lacks the ``common`` record of the model.
    """
    fits, reasons = ({0: fit(0)}, {}) if index.names == [None] else _attempted(index, fit)
    if index.names == [None] and isinstance(fits[0], Results):
        return fits[0]
    return _Stack(index, surveys, fits, reasons, common).results()._announced()


def _attempted(index: pd.Index, fit: Callable[[int], Any]) -> tuple[dict[int, Any], dict[int, str]]:
    fits, reasons = {}, {}
    with silenced():
        for i in range(len(index)):
            try:
                fits[i] = fit(i)
            except EstimationError as error:
                reasons[i] = str(error)
            except DataError as error:
                raise DataError(f"{group_names(index[[i]])[0]}: {error}") from error
    return fits, reasons


@dataclass(frozen=True, eq=False)
class _Stack:
    """By the position of each group: its Results or GroupFit, or else the reason for none."""

    index: pd.Index
    surveys: Sequence[str]
    fits: Mapping[int, Any]
    reasons: Mapping[int, str]
    common: Callable[[], FitRecord]

    @cached_property
    def _records(self) -> dict[int, Any]:
        return {i: fit._record if isinstance(fit, Results) else fit for i, fit in self.fits.items()}

    def results(self) -> Results:
        names = group_names(self.index)
        failures = [
            Diagnostic("no_estimate", f"{names[i]}: {why}") for i, why in self.reasons.items()
        ]
        if not self.fits:
            raise EstimationError(listing((each.message for each in failures), 3))
        first = next(iter(self.fits.values()))
        if isinstance(first, GroupFit):
            vector = vector_of(self.index, self.fits, self.surveys)
            common = replace(self.common(), unit=first.unit)
        else:
            given = [self.fits[i]._analytic if i in self.fits else None for i in range(len(names))]
            vector = Experiments(self.index, given, self.surveys).joint_vector()
            common = self._shared_by_results()
        simulates = not failures and all(record.simulate for record in self._records.values())
        record = replace(
            joint_record(common, {names[i]: each for i, each in self._records.items()}, failures),
            simulate=self._simulate if simulates else None,
            blocks=common.blocks,
        )
        return Results(vector, record)

    def _shared_by_results(self) -> FitRecord:
        records = list(self._records.values())
        blocks = {name: block for record in records for name, block in record.blocks.items()}
        return replace(
            records[0],
            notes=(),
            diagnostics=(),
            views={table: name for r in records for table, name in r.views.items()},
            formulas={name: text for r in records for name, text in r.formulas.items()},
            blocks={k: Block(partial(self._block, k), each.function) for k, each in blocks.items()},
        )

    def _simulate(self, rng: np.random.Generator) -> Results:
        records = self._records
        return fit_each(self.index, lambda i: records[i].simulate(rng), self.surveys, self.common)

    def _block(self, name: str, /, *arguments: Any, **keywords: Any) -> Results:
        """Each block is stacked as the main estimates are, when it is asked for."""

        def of_group(i: int) -> Results:
            if i in self.reasons or name not in self._records[i].blocks:
                raise EstimationError(self.reasons.get(i, f"Its fit has no {name!r}."))
            return _with_named_rows(self._records[i].blocks[name].build(*arguments, **keywords))

        fits, reasons = _attempted(self.index, of_group)
        return replace(self, fits=fits, reasons=reasons).results()


def _with_named_rows(block: Results) -> Results:
    """Rows such as coefficients need a level of their own under the group's."""
    vector = block._analytic
    if vector.levels or vector.index.equals(total_index()):
        return block
    return Results(replace(vector, index=vector.index.rename(TERM)), block._record)
