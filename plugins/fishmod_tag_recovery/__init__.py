"""Two-sample tag recovery, with both tagging and recovery stratified in time or space."""

from fishmod.plugin import hookimpl
from fishmod_tag_recovery.model import TagRecovery
from fishmod_tag_recovery.table import RecoveryTable

__all__ = ["RecoveryTable", "TagRecovery"]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [TagRecovery]
