"""The further results of a fit, from the three forms in which an estimator may give them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fishmod.errors import FishmodError, listing
from fishmod.results.estimates import Estimates
from fishmod.results.record import AUXILIARY, CAPTURE, Block, FitRecord
from fishmod.results.results import Results
from fishmod.results.vector import EstimateVector

Given = Estimates | Results | Callable[..., Estimates]


def with_blocks(record: FitRecord, given: Mapping[str, Given], surveys: Sequence[str]) -> FitRecord:
    """The record with these blocks, and with the diagnostics of those that need no call."""
    for table, name in record.views.items():
        if name not in given:
            raise FishmodError(
                f"The table {table!r} shows the block {name!r}, which the fit does not have. "
                f"Its blocks are: {listing(given) or 'none'}."
            )
    if not given:
        return record
    blocks, diagnostics = {}, list(record.diagnostics)
    for name, source in given.items():
        _check(name, source, record)
        if isinstance(source, Results):
            blocks[name] = Block.ready(source)
            diagnostics += source._record.diagnostics
        elif isinstance(source, Estimates):
            blocks[name] = Block(partial(_results, name, record, surveys, source))
            diagnostics += source.diagnostics
        else:
            blocks[name] = Block(partial(_called, name, record, surveys, source), source)
    return replace(record, blocks=blocks, diagnostics=list(dict.fromkeys(diagnostics)))


def _check(name: str, source: Given, record: FitRecord) -> None:
    is_function = not isinstance(source, Estimates | Results)
    if is_function and not callable(source):
        raise FishmodError(
            f"The block {name!r} must be Estimates, Results or a function that returns Estimates, "
            f"not {type(source).__name__}."
        )
    if not (isinstance(name, str) and name.isidentifier()):
        raise FishmodError(f"A block's name must be able to follow a dot, unlike {name!r}.")
    if name in (CAPTURE, AUXILIARY):
        if is_function:
            raise FishmodError(f"The block {name!r} cannot be a function: .{name} is not called.")
    elif not name.startswith("_") and hasattr(Results, name):
        raise FishmodError(f"A block cannot be called {name!r}: all results have that name.")
    if name == CAPTURE and record.capture is not None:
        raise FishmodError("Give the capture model as capture= or as a block, but not as both.")
    index = source.index if name == AUXILIARY and isinstance(source, Estimates) else None
    if index is not None and (twice := [label for label in index if label in record.auxiliary]):
        raise FishmodError(f"{listing(twice)} is in auxiliary= and in the block of that name.")


def _called(
    name: str,
    fit: FitRecord,
    surveys: Sequence[str],
    function: Callable[..., Estimates],
    /,
    *arguments: Any,
    **keywords: Any,
) -> Results:
    estimates = function(*arguments, **keywords)
    if not isinstance(estimates, Estimates):
        raise FishmodError(
            f"The block {name!r} returned {type(estimates).__name__}, not Estimates."
        )
    return _results(name, fit, surveys, estimates)


def _results(name: str, fit: FitRecord, surveys: Sequence[str], estimates: Estimates) -> Results:
    """A block keeps what was said of the whole fit, and swaps the main estimates' remarks."""
    record = replace(
        fit.regrouped(estimates.uses, [*estimates._remarks, *estimates.diagnostics]),
        unit=estimates.unit or name.strip("_").replace("_", " ").capitalize(),
        blanks=estimates.blanks,
        simulated=estimates.simulated,
        tests={},
        auxiliary={},
        tables={},
        views={},
        plots={},
        capture=None,
    )
    return Results(EstimateVector.of(estimates, surveys), record)
