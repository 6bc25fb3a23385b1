"""The records of independent experiments, joined into one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing
from fishmod.inference.hypotheses import Hypothesis, Rejection
from fishmod.results.group_fits import GroupFit
from fishmod.results.record import FitRecord, Likelihood, PlotOfEach

Report = FitRecord | GroupFit


def _own_record(common: FitRecord, fit: GroupFit) -> FitRecord:
    """The record of a fit that has one group. ``common`` has what the model itself reports."""
    return replace(
        common,
        method=fit.method,
        facts=fit.facts,
        notes=[*common.notes, *fit.notes],
        diagnostics=list(dict.fromkeys([*common.diagnostics, *fit.diagnostics])),
        tests=fit.tests,
        auxiliary=fit.auxiliary,
        tables={name: _frame(table) for name, table in fit.tables.items()},
        amounts=fit.amounts,
        plots=fit.plots,
        likelihood=fit.likelihood,
    )


def joint_record(
    common: FitRecord, records: Mapping[str, Report], failures: list[Diagnostic]
) -> FitRecord:
    """``records`` are by the name of their group, and ``failures`` tell of the groups without.

    The notes and diagnostics of ``common`` belong to every one of the records.
    """
    first = next(iter(records.values()))
    if len(records) == 1 and not failures:
        return first if isinstance(first, FitRecord) else _own_record(common, first)
    findings = {name: (*common.diagnostics, *r.diagnostics) for name, r in records.items()}
    findings, by_chance = _without_chance_rejections(findings)

    def gathered(lines: Mapping[str, Iterable[Any]]) -> dict[Any, str]:
        """Each line once, with the groups to which it applies unless that is all of them."""
        owners: dict[Any, dict[str, None]] = defaultdict(dict)
        for name, own in lines.items():
            for line in own:
                owners[line][name] = None
        everyone = len(records) + len(failures)
        return {k: f"{listing(v)}: " if len(v) < everyone else "" for k, v in owners.items()}

    notes = gathered({name: (*common.notes, *r.notes) for name, r in records.items()})
    # A rejection's strength differs between groups, so only the words are compared.
    diagnostics = gathered(
        {k: [Diagnostic(each.code, each.message) for each in own] for k, own in findings.items()}
    )
    fits = [record.likelihood for record in records.values() if record.likelihood]
    return replace(
        common,
        method=listing(dict.fromkeys(record.method for record in records.values())),
        facts={name: _fact([r.facts.get(name) for r in records.values()]) for name in first.facts},
        notes=[*(lead + note for note, lead in notes.items()), *by_chance],
        diagnostics=[
            *failures,
            *(replace(each, message=lead + each.message) for each, lead in diagnostics.items()),
        ],
        tests={
            f"{name}: {key}": Hypothesis(
                f"{name}: {t.hypothesis}", t.statistic, t.df, t.pvalue, t.sparse
            )
            for name, record in records.items()
            for key, t in record.tests.items()
        },
        auxiliary={f"{n}: {k}": v for n, r in records.items() for k, v in r.auxiliary.items()},
        tables=_tables(records),
        amounts=list(dict.fromkeys(name for r in records.values() for name in r.amounts)),
        plots={kind: _plot_of_each(kind, records) for kind in first.plots},
        default_plot="estimates",
        likelihood=_joint(fits) if len(fits) == len(records) and not failures else None,
        capture=None,
    )


def _without_chance_rejections(
    findings: dict[str, tuple[Diagnostic, ...]],
) -> tuple[dict[str, tuple[Diagnostic, ...]], list[str]]:
    """Among many groups some test rejects by chance (Benjamini and Hochberg 1995)."""
    strengths: dict[str, list[float]] = {}
    for own in findings.values():
        for each in own:
            if isinstance(each, Rejection):
                strengths.setdefault(each.code, []).append(each.strength)
    weakest = {}
    for code, of_code in strengths.items():
        kept = [x for rank, x in enumerate(sorted(of_code), 1) if x <= rank / len(findings)]
        weakest[code] = max(kept, default=-1.0)

    def stands(each: Diagnostic) -> bool:
        return not isinstance(each, Rejection) or each.strength <= weakest[each.code]

    let_pass = [name for name, own in findings.items() if not all(map(stands, own))]
    standing = findings | {name: tuple(filter(stands, findings[name])) for name in let_pass}
    note = (
        f"A test rejects for {listing(let_pass, 5)}, but by no more than chance gives among "
        f"{len(findings):,} groups."
    )
    return standing, [note] if let_pass else []


def _fact(values: list[Any]) -> Any:
    are_numbers = all(issubclass(kind, Real) for kind in set(map(type, values)))
    return sum(values) if are_numbers else listing(values, 5)


def _tables(records: Mapping[str, Report]) -> dict[str, pd.DataFrame]:
    names = dict.fromkeys(name for record in records.values() for name in record.tables)
    return {
        name: _stacked({group: r.tables[name] for group, r in records.items() if name in r.tables})
        for name in names
    }


def _stacked(tables: Mapping[str, Any]) -> pd.DataFrame:
    """Columns are joined before they become a frame, since a frame for each group is slow."""
    first = next(iter(tables.values()))
    if isinstance(first, pd.DataFrame):
        return pd.concat(tables, names=["group"])
    frame = _frame({name: np.concatenate([t[name] for t in tables.values()]) for name in first})
    rows = [len(table[frame.index.name]) for table in tables.values()]
    codes, labels = frame.index.factorize()
    frame.index = pd.MultiIndex(
        [list(tables), labels],
        [np.repeat(np.arange(len(tables)), rows), codes],
        names=["group", frame.index.name],
    )
    return frame


def _frame(table: pd.DataFrame | Mapping[str, Array]) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    (level, labels), *columns = table.items()
    return pd.DataFrame(dict(columns), pd.Index(labels, name=level))


def _plot_of_each(kind: str, records: Mapping[str, Report]) -> PlotOfEach:
    return PlotOfEach(kind, {k: r.plots[kind] for k, r in records.items() if kind in r.plots})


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
