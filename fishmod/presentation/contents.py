"""What summaries, exports and plots all need to settle: which limits and which blocks to show."""

import re
from collections.abc import Mapping

import numpy as np

from fishmod.errors import Diagnostic, silenced
from fishmod.results.base import BaseResults
from fishmod.results.bootstrap import failures
from fishmod.results.limits import Limits, limits, methods
from fishmod.results.vector import EstimateVector

_COUNTS = re.compile(r"Abundance|Run$|Fish passing$|Births|Superpopulation")
_NOT_COUNTS = re.compile(r"Total |Density|Biomass|Weight|.* per |.*, scaled")
_SURELY_ANIMALS = 20


def counts_animals(res: BaseResults) -> bool:
    """Whether the estimates are numbers of animals, and not weights, densities or multiples."""
    vector, unit = res._groups, res._record.unit
    if vector.kind != "abundance" or _NOT_COUNTS.match(unit):
        return False
    if vector.seen is not None and not np.nansum(np.abs(vector.seen - vector.seen.round())):
        return True
    # Without whole animals seen, small values may be weights or densities under this name.
    sizes = np.abs(vector.values[np.isfinite(vector.values) & (vector.values != 0)])
    return bool(_COUNTS.match(unit)) and bool(sizes.min(initial=np.inf) >= _SURELY_ANIMALS)


def group_limits(res: BaseResults, alpha: float, method: str | None) -> Limits:
    """By the default method, if the one asked for applies to the total alone."""
    if method is not None and res._total is not None and method in methods(res._total):
        return limits_if_offered(res._groups, alpha, method)
    return limits(res._groups, alpha, method)


def total_limits(res: BaseResults, alpha: float, method: str | None) -> Limits | None:
    return None if res._total is None else limits_if_offered(res._total, alpha, method)


def shown_limits(
    res: BaseResults, alpha: float, method: str | None
) -> tuple[Limits, Limits | None]:
    """Of the groups, and of the total unless it is the one group."""
    single = len(res._groups) == 1 and res._groups.total is None
    rows = group_limits(res, alpha, method)
    return rows, None if single else total_limits(res, alpha, method)


def limits_if_offered(vector: EstimateVector, alpha: float, method: str | None) -> Limits:
    """By the method asked for if it applies, and otherwise by the default."""
    return limits(vector, alpha, method if method and method in methods(vector) else None)


def blocks_of(res: BaseResults) -> dict[str, BaseResults]:
    """The blocks that need no call. What shows them shows their diagnostics too."""
    with silenced():
        return {name: res._block(name) for name in res._record.listed_blocks()}


def all_diagnostics(res: BaseResults, blocks: Mapping[str, BaseResults]) -> list[Diagnostic]:
    """The fit's own, and then those of its blocks under their names."""
    own = res.diagnostics
    return own + [
        Diagnostic(each.code, f"{name}: {each.message}")
        for name, block in blocks.items()
        for each in block.diagnostics
        if each not in own
    ]


def if_offered(res: BaseResults, method: str | None) -> str | None:
    return method if method and method in res.interval_methods else None


def main_method(res: BaseResults, method: str | None) -> str | None:
    """None where only blocks offer the method. One that nothing offers is left to be refused."""
    if any(if_offered(block, method) for block in blocks_of(res).values()):
        return if_offered(res, method)
    return method


def bootstrap_facts(res: BaseResults) -> dict[str, int | bool] | None:
    if res._resampling is None or res._replicates is None:
        return None
    return {
        "replicates": res._resampling.replicates,
        "failed": failures(res._groups.values, res._replicates),
        "seed": res._resampling.entropy,
        "resampled": res._groups.resamples,
    }
