"""The bias that a pooling would have under a stated scenario (Banneheka 1995, 6.37)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.plugin import Array, DataError
from fishmod_pooling.merging import read_groups
from fishmod_tag_recovery import Options, RecoveryTable, TagRecovery


def pooling_bias(
    *,
    untagged: ArrayLike,
    tagged: ArrayLike,
    movement: ArrayLike,
    recovery: ArrayLike,
    row_groups: Any = None,
    column_groups: Any = None,
    target: str | None = None,
) -> pd.DataFrame:
    """What least squares would give on the expected counts, beside the truth, in untagged fish.

    This bias does not shrink as samples grow, and the total's is the sum of the strata's.

    Parameters
    ----------
    untagged, tagged
        The fish in each tagging stratum.
    movement
        The chance that a fish of each tagging stratum reaches each recovery stratum.
    recovery
        The chance of being examined in each recovery stratum.
    row_groups, column_groups, target
        As for ``PooledRecovery`` and its ``fit``. Strata are numbered from 1.
    """
    fish, tags, moves, chance = _scenario(untagged, tagged, movement, recovery)
    table = RecoveryTable(tags[:, None] * moves * chance, tags, fish @ moves * chance)
    rows = read_groups("row_groups", row_groups, table.tagging)
    columns = read_groups("column_groups", column_groups, table.recovery)
    pooled = table.merged(rows, columns)
    solution = TagRecovery("~ stratum", pooled).solve(pooled, Options("least_squares", target))
    limit = solution.tables()[str(solution.stage)]["untagged"]
    groups, truth = (rows, fish) if solution.stage == "tagging" else (columns, fish @ moves)
    true = pd.Series(groups.sum(truth), groups.index)
    return pd.DataFrame(
        {"truth": true, "limit": limit, "bias": limit.sub(true, fill_value=0)}, true.index
    )


def _scenario(*given: ArrayLike) -> tuple[Array, Array, Array, Array]:
    try:
        fish, tags, moves, chance = (np.array(x, dtype=float) for x in given)
    except (TypeError, ValueError) as error:
        raise DataError(f"The scenario must be made of numbers: {error}.") from error
    flat = fish.ndim == chance.ndim == 1
    if not flat or fish.shape != tags.shape or moves.shape != (*fish.shape, *chance.shape):
        raise DataError(
            "movement needs a row for each of untagged and tagged, and a column for each of "
            "recovery."
        )
    if not (
        np.all(moves >= 0)
        and np.all(moves.sum(axis=1) <= 1 + 1e-9)
        and np.all((chance > 0) & (chance <= 1))
    ):
        raise DataError(
            "Each row of movement must add up to at most 1, and recovery must lie in (0, 1]."
        )
    if not (np.all(fish >= 0) and np.all(tags >= 0)):
        raise DataError("untagged and tagged must be numbers of fish, from 0 up.")
    return fish, tags, moves, chance
