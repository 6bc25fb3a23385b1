"""Merging the most alike neighbours, one pair at a time, until a table has an honest fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fishmod.plugin import Array, DataError, EstimationError, Groups, Hypothesis
from fishmod_pooling.merging import spanning
from fishmod_pooling.thresholds import renumbered
from fishmod_tag_recovery import RecoveryTable, Solution

_UNFIT = {"boundary": "on the boundary", "inadmissible": "inadmissible", "singular": "singular"}


@dataclass(frozen=True, eq=False)
class Side:
    """The groups of the tagging or the recovery strata, their blocks, and whether they may
    merge.
    """

    groups: Groups
    blocks: Array
    free: bool

    def neighbours(self) -> list[tuple[int, int]]:
        pairs: list[tuple[int, int]] = []
        for block in np.unique(self.blocks) if self.free else ():
            codes = self.groups.codes[self.blocks == block].tolist()
            pairs += [(a, b) for a, b in pairwise(codes) if a != b]
        return pairs


@dataclass(frozen=True, eq=False)
class Pooling:
    table: RecoveryTable
    rows: Side
    columns: Side

    @property
    def pooled(self) -> RecoveryTable:
        return self.table.merged(self.rows.groups, self.columns.groups)

    def merge(self, stage: str, pairs: list[tuple[int, int]]) -> tuple["Pooling", str, float]:
        """With the most alike of these pairs merged; their names; and the p-value of their test."""
        pooled = self.pooled
        lines = pooled.recovered.T
        if stage == "tagging":
            lines = np.column_stack([pooled.recovered, pooled.unrecovered])
        pvalues = np.nan_to_num(
            [Hypothesis.independence("", lines[[a, b]]).pvalue for a, b in pairs], nan=1.0
        )
        # Among pairs that the test cannot tell apart, the smaller loses least by merging.
        sizes = pooled.released if stage == "tagging" else pooled.examined
        best = np.lexsort(([sizes[a] + sizes[b] for a, b in pairs], -pvalues))[0]
        (a, b), field = pairs[best], "rows" if stage == "tagging" else "columns"
        side = getattr(self, field)
        codes = renumbered(np.where(side.groups.codes == b, a, side.groups.codes))
        merged = replace(side, groups=spanning(getattr(self.table, stage), codes))
        names = f"{side.groups.index[a]} + {side.groups.index[b]}"
        return replace(self, **{field: merged}), names, float(pvalues[best])


@dataclass(frozen=True)
class Merge:
    stage: str
    merged: str
    reason: str
    pvalue: float


def search(
    pooling: Pooling, solve: Callable[[Pooling], Solution], *, square: bool
) -> tuple[Pooling, Solution, list[Merge]]:
    """Stop at the first pooling whose fit is identifiable and off the boundary."""
    merges: list[Merge] = []
    while True:
        stage, suspects, reason, solution = _trouble(pooling, solve, square)
        if not reason:
            assert solution is not None
            return pooling, solution, merges
        sides = {"tagging": pooling.rows.neighbours(), "recovery": pooling.columns.neighbours()}
        if not sides[stage]:
            stage, suspects = ("recovery" if stage == "tagging" else "tagging"), np.zeros(0)
        if not sides[stage]:
            raise EstimationError(
                f"No pooling that is allowed has an admissible fit; in the last, {reason}. Let "
                "both "
                "rows and columns be 'auto', or use fewer blocks."
            )
        pairs = [pair for pair in sides[stage] if np.isin(pair, suspects).any()] or sides[stage]
        pooling, names, pvalue = pooling.merge(stage, pairs)
        merges.append(Merge(stage, names, reason, pvalue))


def _trouble(
    pooling: Pooling, solve: Callable[[Pooling], Solution], square: bool
) -> tuple[str, Array, str, Solution | None]:
    """The stage at which to merge, the groups at fault if they are known, and why."""
    pooled = pooling.pooled
    if not pooled.recovered.any():
        raise EstimationError("No tag was recovered, so the abundance has no finite estimate.")
    for stage, side, axis, handled in (
        ("tagging", pooling.rows, 1, pooled.released),
        ("recovery", pooling.columns, 0, pooled.examined),
    ):
        bare = np.flatnonzero((pooled.recovered.sum(axis=axis) == 0) & (handled > 0))
        if len(bare := bare[np.isin(bare, side.neighbours())]):
            return stage, bare[:1], f"{getattr(pooled, stage)[bare[0]]} had no recoveries", None
    s, t = pooled.shape
    longer = "recovery" if square and t > s else "tagging"
    try:
        solution = solve(pooling)
    except EstimationError:
        return longer, np.zeros(0), "the table had no identifiable fit", None
    except DataError:
        if s == t or not (pooling.rows.neighbours() or pooling.columns.neighbours()):
            raise
        return (
            "recovery" if t > s else "tagging",
            np.zeros(0),
            "the method needed another shape",
            None,
        )
    faults = [_UNFIT[each.code] for each in solution.diagnostics if each.code in _UNFIT]
    if not faults:
        return "", np.zeros(0), "", solution
    stage = str(solution.stage)
    labels = getattr(solution.table, stage)[solution.sizes <= solution.handled * (1 + 1e-6)]
    suspects = getattr(pooled, stage).get_indexer(labels)
    if len(solution.table.tagging) > s:  # pooled logically, so the fit's rows are the original ones
        suspects = pooling.rows.groups.codes[pooling.table.tagging.get_indexer(labels)]
    return stage, suspects, f"the fit was {faults[0]}", solution
