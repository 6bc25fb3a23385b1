"""The plugin contract, made executable."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Mapping

import numpy as np

from fishmod.contract import coherence, invariance, laws, resampling, simulation, spelling
from fishmod.contract.trials import NotChecked, PartlyChecked, Tolerated, Trial
from fishmod.errors import FishmodWarning, listing, warn
from fishmod.model import Example, Model
from fishmod.options import switch
from fishmod.results.results import Results

__all__ = ["check_estimator"]

_Check = Callable[[Trial], None]
_CHECKS: tuple[_Check, ...] = (
    *invariance.CHECKS,
    *coherence.CHECKS,
    *laws.CHECKS,
    *resampling.CHECKS,
    *simulation.CHECKS,
    *spelling.CHECKS,
)
_OF_VARIANCE = (
    simulation.variance_agrees_with_the_simulator,
    resampling.variance_agrees_with_the_bootstrap,
)
# A standard error this many times below that of chance sightings alone is worth a remark.
_SUSPICIOUSLY_PRECISE = 10


def check_estimator(
    cls: type[Model], example: Example | None = None, *, strict: bool = False
) -> None:
    """Check that an estimator keeps the contract, and say which checks could not be made.

    Parameters
    ----------
    cls
        The estimator's class.
    example
        The study to try it on; by default ``cls.example()``.
    strict
        Also fail if neither a simulator nor a resampler has confirmed the variance of every row,
        or on a lapse that is otherwise only reported, such as a formula that only ``fit`` checks.

    Raises
    ------
    AssertionError
        With every breach of the contract.

    Warns
    -----
    FishmodWarning
        With each check that could not be made, the reason, and what to supply. Where warnings are
        errors it is shown and not raised, since the estimator may well be sound.
    """
    strict = switch("strict", strict)
    trial = Trial(cls, cls.example() if example is None else example)
    faults, unmade = _run(trial)
    if strict:
        lapses = {check: why for check, why in unmade.items() if isinstance(why, Tolerated)}
        faults += [f"- {_name(check)}: {why}" for check, why in lapses.items()]
        unmade = {check: why for check, why in unmade.items() if check not in lapses}
    unchecked = all(check in unmade for check in _OF_VARIANCE)
    if strict and unchecked:
        faults.append("- variance is checked: neither a simulator nor a resampler confirms it")
    report = _report(trial, unmade, variance_unchecked=unchecked)
    if faults:
        error = AssertionError("\n".join([f"{cls.__name__} breaks the contract:", *faults]))
        # As a note, so that the message names only the checks that failed.
        if report:
            error.add_note(report)
        raise error
    # Without a resampler the bootstrap draws from the covariance. Once the simulator has confirmed
    # that, nothing is left in doubt.
    if any(str(why) != resampling.NO_RESAMPLER for why in unmade.values()):
        _show(report)


def _run(trial: Trial) -> tuple[list[str], dict[_Check, NotChecked]]:
    faults, unmade = [], {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FishmodWarning)
        for check in _CHECKS:
            try:
                check(trial)
            except NotChecked as reason:
                unmade[check] = reason
            except Exception as error:
                faults.append(f"- {_name(check)}: {type(error).__name__}: {str(error).strip()}")
    return faults, unmade


def _name(check: _Check) -> str:
    return check.__name__.replace("_", " ")


def _report(trial: Trial, unmade: Mapping[_Check, NotChecked], *, variance_unchecked: bool) -> str:
    """The checks that were not made, gathered by reason, and then the lapses let pass."""
    name, lines = trial.estimator.__name__, []
    if variance_unchecked:
        if any(isinstance(unmade[check], PartlyChecked) for check in _OF_VARIANCE):
            extent = " in full: the standard errors and limits of the rows named below are in doubt"
        else:
            extent = ": its standard errors and limits could be wrong by any factor"
        lines.append(
            f"The variance of {name} was NOT CHECKED{extent}.{_doubt_of_precision(trial.fit)}"
        )
    by_reason: dict[str, list[str]] = {}
    lapses = []
    for check, why in unmade.items():
        if isinstance(why, Tolerated):
            lapses.append(f"- {_name(check)}: {why}.")
        else:
            by_reason.setdefault(str(why), []).append(_name(check))
    if by_reason:
        lines.append(f"These checks of {name} could not be made:")
        lines += [f"- {', '.join(checks)}: {why}." for why, checks in by_reason.items()]
    if lapses:
        lines += [f"{name} would fail these with strict=True:", *lapses]
    return "\n".join(lines)


def _doubt_of_precision(fit: Results) -> str:
    """Seeing each of N fish by chance gives a variance of N (N - seen) / seen, or more."""
    rows = fit.summary_frame()
    if "seen" not in rows:
        return ""
    size, seen = rows["estimate"], rows["seen"].where(rows["seen"] > 0)
    precise = _SUSPICIOUSLY_PRECISE * rows["se"] < np.sqrt((size * (size - seen) / seen).clip(0))
    if not precise.any():
        return ""
    return (
        f" Those of {listing(rows.index[precise], 5)} look far too small for the share of the "
        "fish that were seen."
    )


def _show(report: str) -> None:
    """Warn; where warnings are errors, show the warning at the caller's line and go on."""
    try:
        warn(report)
    except FishmodWarning as warning:
        caller = sys._getframe(2)
        warnings.showwarning(warning, FishmodWarning, caller.f_code.co_filename, caller.f_lineno)
