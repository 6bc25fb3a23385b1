"""Ranking and averaging fits by an information criterion (Burnham and Anderson 2002)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, EstimationError, listing, warn
from fishmod.options import choose
from fishmod.results.averaging import SLIGHT_WEIGHT, averaged
from fishmod.results.origin import Average
from fishmod.results.record import Block, FitRecord, Likelihood
from fishmod.results.results import Results
from fishmod.tables.checks.reading import Reading

Fits = Iterable[Results] | Mapping[Any, Results]


def compare(fits: Fits, criterion: str = "aicc") -> pd.DataFrame:
    """Rank fits to the same data, best first.

    Parameters
    ----------
    fits
        A list of results, which are labelled by their formulas, or a mapping from your own names.
    criterion
        "aicc" or "aic". They are QAICc and QAIC for fits that allow for overdispersion.

    Returns
    -------
    DataFrame
        ``n_params``, ``llf``, ``aic``, ``aicc``, ``delta`` (the gap to the best) and ``weight``;
        also ``estimate`` and ``se`` where each fit has a total.
    """
    return _table(_named(fits), criterion).sort_values("delta", kind="stable")


def average(fits: Fits, criterion: str = "aicc") -> Results:
    """Average the estimates of several fits, with the weights of ``compare``.

    The variance adds the spread between models to the mean variance within them (Burnham and
    Anderson 2004, eq. 4). Coefficients are not averaged: their meaning changes with the model.
    Each other block that all the fits have is averaged too.

    Parameters
    ----------
    fits, criterion
        As for ``compare``.
    """
    named = _named(fits)
    table = _table(named, criterion)
    results = list(named.values())
    _refuse_coefficients(results)
    if any(fit._resampling is not None for fit in results):
        raise DataError("Average the fits first, and then call bootstrap() on the average.")
    if len({fit._record.calls for fit in results}) > 1:
        raise DataError("The fits went through different calls of by(), ratio() or the like.")
    weights = table["weight"].to_numpy()
    stream = 1 + max(results[i]._analytic.replicator.streams for i in np.flatnonzero(weights > 0))
    averaging = _Averaging(list(named), weights, criterion, table, stream)
    return averaging.of(results)._announced()


def _refuse_coefficients(fits: Sequence[Results]) -> None:
    if any(fit._analytic.kind == "coefficient" for fit in fits):
        raise DataError(
            "Coefficients cannot be averaged, since their meaning changes from model to model. "
            "Average the estimates that rest on them, or pick a model with compare()."
        )


@dataclass(frozen=True, eq=False)
class _Averaging:
    """One set of weights, for the main estimates and for every block."""

    names: Sequence[Any]
    weights: Array
    criterion: str
    table: pd.DataFrame
    stream: int

    def of(self, fits: Sequence[Results]) -> Results:
        used = np.flatnonzero(self.weights > 0).tolist()
        vector = averaged([fits[i]._analytic for i in used], self.weights[used], self.stream)
        return Results(vector, self._record([fit._record for fit in fits]))

    def _record(self, records: Sequence[FitRecord]) -> FitRecord:
        first = records[0]
        diagnostics = [
            replace(each, message=f"In {name}: {each.message}")
            for name, record, weight in zip(self.names, records, self.weights, strict=True)
            for each in record.diagnostics
            if weight > SLIGHT_WEIGHT
        ]
        blocks, withheld = self._blocks(records)
        views = {table: name for table, name in first.views.items() if name in blocks}
        lost = [name for name in withheld if not name.startswith("_")]
        lost += [f"the table {table!r}" for table in first.views if table not in views]
        notes = list(dict.fromkeys(note for record in records for note in record.notes))
        if lost:
            notes.append(f"Not averaged, and left out: {listing(lost)}.")
        return FitRecord(
            first.estimator,
            listing(f"[{name}]" if first.formulas else name for name in self.names),
            f"average of {len(self.names)} models by {self.criterion}",
            roles=first.roles,
            readings=_shared_readings(records),
            facts=first.facts,
            rows=first.rows,
            sites=first.sites,
            notes=notes,
            diagnostics=diagnostics,
            tables={"models": self.table.sort_values("delta", kind="stable")},
            unit=first.unit,
            blanks=first.blanks,
            blocks=blocks,
            views=views,
            withheld=withheld,
            steps=first.steps,
            origin=Average(records, self.weights.tolist(), self.criterion),
            plots=records[int(np.argmax(self.weights))].plots,
        )

    def _blocks(self, records: Sequence[FitRecord]) -> tuple[dict[str, Block], dict[str, str]]:
        """The blocks that can be averaged, and for each of the others the reason why not."""
        blocks, withheld = {}, {}
        for name in dict.fromkeys(name for record in records for name in record.blocks):
            parts = [record.blocks[name] for record in records if name in record.blocks]
            block = Block(partial(self._block, parts), parts[0].function)
            try:
                if len(parts) < len(records) or len({not each.function for each in parts}) > 1:
                    raise DataError("Only some of the fits have it.")
                # Built now, so that the summary lists only what it can show.
                blocks[name] = block if block.function else Block.ready(block.build())
            except DataError as error:
                withheld[name] = f"The average has no {name!r}. {error}"
        return blocks, withheld

    def _block(self, parts: Sequence[Block], /, *arguments: Any, **keywords: Any) -> Results:
        fits = []
        for name, part in zip(self.names, parts, strict=True):
            try:
                fits.append(part.build(*arguments, **keywords))
            except EstimationError as error:
                raise EstimationError(f"In {name}: {error}") from error
        _refuse_coefficients(fits)
        return self.of(fits)


def _shared_readings(records: Sequence[FitRecord]) -> dict[str, Reading]:
    """The first fit's readings; a column is unused only if no fit uses it."""
    return {
        name: reading.using(
            [
                column
                for column in reading.unused
                for record in records
                if name in record.readings and column not in record.readings[name].unused
            ]
        )
        for name, reading in records[0].readings.items()
    }


def _named(fits: Fits) -> dict[Any, Results]:
    if not isinstance(fits, Iterable):
        raise DataError("Pass the fits as one list, such as [first, second].")
    listed = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not listed or not all(isinstance(fit, Results) for fit in listed):
        raise DataError("Pass one or more results of fit(), in a list or a dict.")
    if isinstance(fits, Mapping):
        return dict(fits)
    names = [fit._record.label for fit in listed]
    if len(set(names)) < len(names):
        names = [f"{fit._record.label} ({fit._record.method})" for fit in listed]
    if len(set(names)) < len(names):
        names = [f"{i + 1}: {name}" for i, name in enumerate(names)]
    return dict(zip(names, listed, strict=True))


def _refuse_unlike(likelihoods: Mapping[Any, Likelihood]) -> None:
    (best, reference), *others = likelihoods.items()
    for name, likelihood in others:
        if likelihood.kind != reference.kind:
            raise DataError(
                f"{best!r} and {name!r} have different kinds of likelihood ({reference.kind}; "
                f"{likelihood.kind}), so their AICs cannot be compared."
            )
        if not likelihood.same_data(reference):
            raise DataError(
                f"{best!r} and {name!r} were fitted to different data, so their AICs cannot be "
                "compared. Look for rows that were dropped, pooled or grouped in only one of them."
            )
        ours, theirs = reference._dispersions, likelihood._dispersions
        if len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=1e-9, atol=0):
            both = "; ".join(listing(f"{c:.10g}" for c in each) for each in (ours, theirs))
            raise DataError(
                f"{best!r} and {name!r} have different dispersions ({both}), so their QAICs cannot "
                "be compared. Fit them all with the c-hat of the most general model."
            )


def _table(named: Mapping[Any, Results], criterion: str) -> pd.DataFrame:
    choose("criterion", criterion, ("aicc", "aic"))
    likelihoods = {}
    for name, fit in named.items():
        if fit._record.likelihood is None:
            raise DataError(
                f"{name!r} has no AIC: its method reports no maximum likelihood, or one of its "
                "groups has no estimate."
            )
        likelihoods[name] = fit._record.likelihood
    _refuse_unlike(likelihoods)
    columns = ("n_params", "llf", "aic", "aicc")
    table = pd.DataFrame(
        {column: [getattr(each, column) for each in likelihoods.values()] for column in columns},
        pd.Index(list(named), name="model", tupleize_cols=False),
    )
    if not np.isfinite(table[criterion]).any():
        raise DataError("The sample is too small for AICc in every model. Pass criterion='aic'.")
    for caveat in list(likelihoods.values())[table[criterion].argmin()]._caveats:
        warn(caveat)
    table["delta"] = table[criterion] - table[criterion].min()
    support = np.exp(-table["delta"] / 2)
    table["weight"] = support / support.sum()
    alike = len({fit._record.calls for fit in named.values()}) == 1
    if alike and all(
        f._total is not None and f._analytic.kind != "coefficient" for f in named.values()
    ):
        table["estimate"] = [fit.estimate for fit in named.values()]
        table["se"] = [fit.se for fit in named.values()]
    return table
