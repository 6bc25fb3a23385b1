"""Two samples stratified in time or space: tag recovery, and the run past a trap."""

from fishmod.plugin import hookimpl
from fishmod_tag_recovery.methods.solution import Options, Solution
from fishmod_tag_recovery.model import TagRecovery
from fishmod_tag_recovery.table import RecoveryTable
from fishmod_tag_recovery.trap_run.model import TrapRun

__all__ = ["Options", "RecoveryTable", "Solution", "TagRecovery", "TrapRun"]


@hookimpl
def fishmod_estimators() -> list[type]:
    return [TagRecovery, TrapRun]
