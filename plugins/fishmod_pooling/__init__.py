"""Pooling the strata of a tag-recovery table."""

from fishmod.plugin import hookimpl
from fishmod_pooling.model import PooledRecovery

__all__ = ["PooledRecovery"]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [PooledRecovery]
