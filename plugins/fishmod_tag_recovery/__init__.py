"""Two-sample tag recovery, with both tagging and recovery stratified in time or space."""

from fishmod.plugin import hookimpl
from fishmod_tag_recovery.methods.solution import Options, Solution
from fishmod_tag_recovery.model import TagRecovery
from fishmod_tag_recovery.table import RecoveryTable

__all__ = ["Options", "RecoveryTable", "Solution", "TagRecovery"]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [TagRecovery]
