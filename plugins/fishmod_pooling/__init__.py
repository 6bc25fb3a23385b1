"""Pooling the strata of a tag-recovery table."""

from fishmod.plugin import hookimpl
from fishmod_pooling.bias import pooling_bias
from fishmod_pooling.likeness import (
    test_columns_proportional,
    test_rows_equal,
    test_rows_proportional,
)
from fishmod_pooling.model import PooledRecovery

__all__ = [
    "PooledRecovery",
    "pooling_bias",
    "test_columns_proportional",
    "test_rows_equal",
    "test_rows_proportional",
]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [PooledRecovery]
