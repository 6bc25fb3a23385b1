"""Bootstrap replicates of a recovery table."""

import numpy as np

from fishmod.plugin import Array
from fishmod_tag_recovery.table import RecoveryTable


def resampled(
    table: RecoveryTable, untagged: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """New recoveries and untagged catches, as every fish meets its fate anew."""
    fates = np.column_stack([table.recovered, table.unrecovered])
    missed = max(untagged - table.unmarked.sum(), 0.0)
    return _multinomial(fates, rng)[:, :-1], _multinomial(np.append(table.unmarked, missed), rng)[
        :-1
    ]


def _multinomial(expected: Array, rng: np.random.Generator) -> Array:
    """Counts with these means, which may be fractional, and the same total."""
    total = expected.sum(axis=-1, keepdims=True)
    whole = np.maximum(np.round(total), 1)
    shares = expected / np.where(total > 0, total, 1)
    return rng.multinomial(whole[..., 0].astype(np.int64), shares) * (total / whole)
