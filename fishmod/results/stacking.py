"""The results of independent experiments, joined into one set of results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, EstimationError, listing, silenced
from fishmod.inference.covariance import Covariance
from fishmod.results.estimates import Estimates
from fishmod.results.quantity import Quantity
from fishmod.results.report import Likelihood, Report
from fishmod.results.results import Results
from fishmod.results.totals import regrouped, total_of
from fishmod.tables.groups import group_names, label_rows


def fit_each(index: pd.Index, fit: Callable[[int], Results], surveys: Sequence[str]) -> Results:
    """Fit every group. One that has no estimate is masked, and does not take the others down."""
    if index.names == [None]:
        return fit(0)
    names, fits, found = group_names(index), {}, []
    for i, name in enumerate(names):
        try:
            with silenced():
                fits[i] = fit(i)
        except EstimationError as error:
            found.append(Diagnostic("no_estimate", f"{name}: {error}"))
        except DataError as error:
            raise DataError(f"{name}: {error}") from error
    if not fits:
        raise EstimationError(listing((each.message for each in found), 3))
    parts = [fits[i]._analytic if i in fits else None for i in range(len(index))]
    report = _report({names[i]: each._report for i, each in fits.items()}, found)
    simulators = [each._report.simulate for each in fits.values() if each._report.simulate]

    def simulate(rng: np.random.Generator) -> Results:
        return fit_each(index, lambda i: simulators[i](rng), surveys)

    report = replace(report, simulate=simulate if len(simulators) == len(index) else None)
    return Results(_stacked(index, parts, surveys), report)._announced()


def _stacked(outer: pd.Index, given: Sequence[Quantity | None], surveys: Sequence[str]) -> Quantity:
    fitted = [part for part in given if part is not None]
    first = fitted[0]
    if any(part.index.names != first.index.names for part in fitted):
        raise DataError(
            "The groups' results are of different kinds. Choose one method for them all."
        )
    unknown = replace(
        Quantity.of(Estimates(np.nan, dict.fromkeys(first.components, np.nan))),
        seen=np.array([np.nan]),
    )
    parts = [part or unknown for part in given]
    sizes = [len(part) for part in parts]
    index = outer
    if first.levels:
        rows = [
            (*label, *(inner if part.levels else ["all"] * len(first.levels)))
            for label, part in zip(label_rows(outer), parts, strict=True)
            for inner in label_rows(part.index)
        ]
        index = pd.MultiIndex.from_tuples(rows, names=[*outer.names, *first.levels])

    def joined(field: str) -> Array | None:
        if any(getattr(part, field) is None for part in fitted):
            return None
        return np.concatenate(
            [np.full(1, np.nan) if p is unknown else getattr(p, field) for p in parts]
        )

    def limits(name: str, alpha: float) -> tuple[Array, Array]:
        ends = [
            [[np.nan]] * 2 if p is unknown else map(np.atleast_1d, p.intervals[name](alpha))
            for p in parts
        ]
        lower, upper = (np.concatenate(side) for side in zip(*ends, strict=True))
        return lower, upper

    def component(name: str) -> Covariance:
        blocks = [
            p.components[name].matrix() if name in p.components else np.zeros((len(p),) * 2)
            for p in parts
        ]
        return Covariance.dense(sparse.block_diag([sparse.csr_array(block) for block in blocks]))

    def retotal(columns: Sequence[str], total: str | None) -> Quantity:
        # Each experiment's own total, unless the columns ask for its rows.
        whole = set(columns) <= set(outer.names)
        basis = _stacked(outer, [p and total_of(p) for p in given], surveys) if whole else stacked
        return regrouped(replace(basis, retotal=None), columns, total, resampled=False)

    shared = [name for name in first.intervals if all(name in part.intervals for part in fitted)]
    defaults = {part.default_interval for part in fitted}
    stacked = Quantity(
        np.concatenate([part.values for part in parts]),
        {name: component(name) for name in dict.fromkeys(n for p in fitted for n in p.components)},
        index,
        first.kind,
        separate=tuple(level for level in index.names if level in (*surveys, *first.separate)),
        open_ends=np.concatenate([part.open_ends for part in parts]),
        replicate=lambda run: np.hstack([p.replicate(run.child(i)) for i, p in enumerate(parts)]),
        seen=joined("seen"),
        df=joined("df"),
        floor=joined("floor"),
        intervals={name: partial(limits, name) for name in shared},
        default_interval=defaults.pop() if len(defaults) == 1 else None,
        not_resampled=first.not_resampled,
        resamples=all(part.resamples for part in fitted),
    )
    if sum(sizes) == len(outer) and not any(part.total for part in fitted):
        return stacked
    own_total = total_of(first) if len(outer) == 1 else None
    return replace(stacked, retotal=retotal, total=own_total)


def _report(reports: Mapping[str, Report], found: list[Diagnostic]) -> Report:
    first = next(iter(reports.values()))
    if len(reports) == 1 and not found:
        return first

    def labelled(field: str) -> dict[str, Any]:
        return {
            f"{name}: {k}": v for name, r in reports.items() for k, v in getattr(r, field).items()
        }

    def gathered(lines: Callable[[Report], Sequence[Any]]) -> dict[Any, str]:
        """Each line once, with the groups to which it applies unless that is all of them."""
        owners: dict[Any, list[str]] = {}
        for name, report in reports.items():
            for line in lines(report):
                owners.setdefault(line, []).append(name)
        return {
            k: f"{listing(v)}: " * (len(v) < len(reports) or bool(found)) for k, v in owners.items()
        }

    def draw(kind: str, ax: Any) -> None:
        raise DataError(f"The plot {kind!r} shows one experiment. Fit that group on its own.")

    facts = {k: [report.facts.get(k) for report in reports.values()] for k in first.facts}
    tables = dict.fromkeys(name for report in reports.values() for name in report.tables)
    fits = [report.likelihood for report in reports.values() if report.likelihood]
    return replace(
        first,
        method=listing(dict.fromkeys(report.method for report in reports.values())),
        facts={
            k: sum(v) if all(isinstance(x, Real) for x in v) else listing(v, 5)
            for k, v in facts.items()
        },
        notes=[lead + note for note, lead in gathered(lambda r: r.notes).items()],
        diagnostics=[
            *found,
            *(
                replace(d, message=lead + d.message)
                for d, lead in gathered(lambda r: r.diagnostics).items()
            ),
        ],
        tests={
            f"{name}: {key}": replace(test, hypothesis=f"{name}: {test.hypothesis}")
            for name, report in reports.items()
            for key, test in report.tests.items()
        },
        auxiliary=labelled("auxiliary"),
        tables={
            table: pd.concat(
                {n: r.tables[table] for n, r in reports.items() if table in r.tables},
                names=["group"],
            )
            for table in tables
        },
        plots={kind: partial(draw, kind) for kind in first.plots},
        likelihood=_joint(fits) if len(fits) == len(reports) and not found else None,
        capture=None,
    )


def _joint(fits: Sequence[Likelihood]) -> Likelihood:
    return Likelihood(
        sum(fit.llf for fit in fits),
        sum(fit.n_params for fit in fits),
        sum(fit.nobs for fit in fits),
        fits[0].kind,
        [array for fit in fits for array in fit.data],
    )
