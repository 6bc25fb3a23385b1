"""What PooledRecovery adds to the words of TagRecovery in a report."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fishmod.plugin import WriteUp
from fishmod_pooling.thresholds import Thresholds

_PHYSICAL = (
    "The counts of merged strata were added (Banneheka 1995, chapter 6), and the strata below are "
    "the merged ones."
)
_LOGICAL = (
    "The tagging strata of a group were pooled logically: their counts were kept apart, but they "
    "shared one chance of being tagged."
)
_LOGICAL_COLUMNS = "The counts of merged recovery strata were added (Banneheka 1995, chapter 6)."
_THRESHOLDS = (
    "That is the rule of the R package SPAS, after Schwarz and Taylor (1998), except that a group "
    "left short joined its smaller neighbour."
)
_AUTOMATIC = (
    "Then, by fishmod's own rule, neighbouring {} strata were merged a pair at a time for as long "
    "as a stratum had no recoveries, or the fit was not identifiable, inadmissible or on a "
    "boundary. Each time the pair with the largest p-value in Pearson's test of likeness was "
    "taken, from those that included a stratum at fault if there were any."
)
_CHOSEN = "The analytic variances do not allow for the data having chosen the pooling."
_ALIKE = (
    "Merged strata were alike. For sizes at tagging, merged tagging strata had the same tagged "
    "share or the same movement; for sizes at recovery, merged recovery strata had the same chance "
    "of recovery or proportional movement."
)


def with_pooling(
    fit: WriteUp, given: Mapping[str, tuple[Any, Any]], least: Thresholds, *, logical: bool
) -> WriteUp:
    """``given`` has the groups and the blocks that the user passed, for "row" and "column"."""
    sides = {"tagging": given["row"], "recovery": given["column"]}
    sides = {stage: side for stage, side in sides.items() if side[0] is not None}
    if not sides:
        return replace(fit, methods=f"No strata were merged. {fit.methods}")
    rules = {stage: groups for stage, (groups, _) in sides.items() if isinstance(groups, str)}
    sentences = [*_grouping(sides, rules, least)]
    if logical and "tagging" in sides:
        sentences += [_LOGICAL, *([_LOGICAL_COLUMNS] if "recovery" in sides else [])]
    else:
        sentences.append(_PHYSICAL)
    # One condition is enough, so no single test's rejection is a failure.
    return replace(
        fit,
        methods=" ".join([*sentences, fit.methods, *([_CHOSEN] if rules else [])]),
        assumptions={_ALIKE: ["pooling_rejected"], **fit.assumptions},
    )


def _grouping(
    sides: Mapping[str, tuple[Any, Any]], rules: Mapping[str, str], least: Thresholds
) -> Iterator[str]:
    enough = {
        "tagging": (
            f"over {least.released:,g} tags, or into one group if there were no more than "
            f"{least.recovered:,g} recoveries in all"
        ),
        "recovery": f"over {least.examined:,g} fish examined",
    }
    for stage, (_, blocks) in sides.items():
        if stage not in rules:
            yield f"The {stage} strata were merged into groups that the analyst chose."
            continue
        within = "" if blocks is None else " within each given block"
        yield (
            f"Neighbouring {stage} strata were merged{within}, inward from both ends, until each "
            f"group had {enough[stage]}."
        )
    yield from [_THRESHOLDS] if rules else []
    if automatic := [stage for stage, rule in rules.items() if rule == "auto"]:
        yield _AUTOMATIC.format(" or ".join(automatic))
