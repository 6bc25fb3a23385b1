"""The records of independent experiments, joined into one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import pandas as pd

from fishmod.errors import DataError, Diagnostic, listing
from fishmod.inference.hypotheses import Rejection
from fishmod.results.record import FitRecord, Likelihood


def joint_record(records: Mapping[str, FitRecord], failures: list[Diagnostic]) -> FitRecord:
    """``records`` are by the name of their group, and ``failures`` tell of the groups without."""
    first = next(iter(records.values()))
    if len(records) == 1 and not failures:
        return first
    records, by_chance = _without_chance_rejections(records)

    def labelled(field: str) -> dict[str, Any]:
        return {
            f"{name}: {k}": v for name, r in records.items() for k, v in getattr(r, field).items()
        }

    def gathered(lines: Callable[[FitRecord], Sequence[Any]]) -> dict[Any, str]:
        """Each line once, with the groups to which it applies unless that is all of them."""
        owners: dict[Any, list[str]] = {}
        for name, record in records.items():
            for line in lines(record):
                owners.setdefault(line, []).append(name)
        everyone = len(records) + len(failures)
        return {k: f"{listing(v)}: " if len(v) < everyone else "" for k, v in owners.items()}

    notes = gathered(lambda r: r.notes)
    diagnostics = gathered(lambda r: [Diagnostic(d.code, d.message) for d in r.diagnostics])
    fits = [record.likelihood for record in records.values() if record.likelihood]
    return replace(
        first,
        method=listing(dict.fromkeys(record.method for record in records.values())),
        facts={name: _fact([r.facts.get(name) for r in records.values()]) for name in first.facts},
        notes=[*(lead + note for note, lead in notes.items()), *by_chance],
        diagnostics=[
            *failures,
            *(Diagnostic(each.code, lead + each.message) for each, lead in diagnostics.items()),
        ],
        tests={
            f"{name}: {key}": replace(test, hypothesis=f"{name}: {test.hypothesis}")
            for name, record in records.items()
            for key, test in record.tests.items()
        },
        auxiliary=labelled("auxiliary"),
        tables=_tables(records),
        views={table: name for r in records.values() for table, name in r.views.items()},
        formulas={name: text for r in records.values() for name, text in r.formulas.items()},
        amounts=list(dict.fromkeys(name for r in records.values() for name in r.amounts)),
        plots={kind: partial(_refuse_plot, kind) for kind in first.plots},
        default_plot="estimates",
        likelihood=_joint(fits) if len(fits) == len(records) and not failures else None,
        capture=None,
    )


def _without_chance_rejections(
    records: Mapping[str, FitRecord],
) -> tuple[dict[str, FitRecord], list[str]]:
    """Among many groups some test rejects by chance (Benjamini and Hochberg 1995)."""
    strengths: dict[str, list[float]] = {}
    for record in records.values():
        for each in record.diagnostics:
            if isinstance(each, Rejection):
                strengths.setdefault(each.code, []).append(each.strength)
    weakest = {}
    for code, own in strengths.items():
        kept = [x for rank, x in enumerate(sorted(own), 1) if x <= rank / len(records)]
        weakest[code] = max(kept, default=-1.0)

    def stands(each: Diagnostic) -> bool:
        return not isinstance(each, Rejection) or each.strength <= weakest[each.code]

    let_pass = [name for name, r in records.items() if not all(map(stands, r.diagnostics))]
    note = (
        f"A test rejects for {listing(let_pass, 5)}, but by no more than chance gives among "
        f"{len(records):,} groups."
    )
    standing = {
        name: replace(record, diagnostics=list(filter(stands, record.diagnostics)))
        for name, record in records.items()
        if name in let_pass
    }
    return {**records, **standing}, [note] if let_pass else []


def _fact(values: list[Any]) -> Any:
    return sum(values) if all(isinstance(each, Real) for each in values) else listing(values, 5)


def _tables(records: Mapping[str, FitRecord]) -> dict[str, pd.DataFrame]:
    names = dict.fromkeys(name for record in records.values() for name in record.tables)
    return {
        name: pd.concat(
            {group: r.tables[name] for group, r in records.items() if name in r.tables},
            names=["group"],
        )
        for name in names
    }


def _refuse_plot(kind: str, ax: Any) -> None:
    raise DataError(f"The plot {kind!r} shows one experiment. Fit that group on its own.")


@dataclass(frozen=True, eq=False)
class _JointLikelihood(Likelihood):
    """Of independent experiments, each with a dispersion of its own."""

    parts: Sequence[Likelihood] = ()

    @property
    def _dispersions(self) -> tuple[float, ...]:
        return tuple(part.dispersion for part in self.parts)

    @property
    def _quasi_llf(self) -> float:
        return sum(part._quasi_llf for part in self.parts)


def _joint(fits: Sequence[Likelihood]) -> Likelihood:
    summed = (
        sum(fit.llf for fit in fits),
        sum(fit.n_params for fit in fits),
        sum(fit.nobs for fit in fits),
        fits[0].kind,
        [array for fit in fits for array in fit.data],
    )
    if len({fit.dispersion for fit in fits}) == 1:
        return Likelihood(*summed, dispersion=fits[0].dispersion)
    return _JointLikelihood(*summed, parts=fits)
