"""Each assumption of a fit, beside what its tests and diagnostics said."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from fishmod.inference.hypotheses import Hypothesis
from fishmod.presentation import digits

_REJECTED, _DOUBTED = 0.01, 0.05
_MOST_LISTED = 3  # of the groups in which one test was made


@dataclass(frozen=True)
class Checked:
    """``standing`` is "rejected", "in doubt", "not rejected", "no warning" or "not tested"."""

    assumption: str
    standing: str
    evidence: Sequence[str]


def checked(
    assumptions: Mapping[str, Sequence[str]],
    tests: Mapping[str, Hypothesis],
    raised: Collection[str],
    codes: Collection[str],
) -> list[Checked]:
    """``raised`` are the codes of the fit's diagnostics, and ``codes`` all those that exist."""
    rows = []
    for text, given in assumptions.items():
        names = [given] if isinstance(given, str) else given
        made = [own for name in names if (own := _named(tests, name))]
        warnings = [name for name in names if name in raised]
        evidence = [line for own in made for line in _outcomes(own)]
        evidence += [f"See the diagnostic {code}." for code in warnings]
        least = min((_adjusted(own) for own in made), default=None)
        firm = [{name: test for name, test in own.items() if not test.sparse} for own in made]
        if any(own and _adjusted(own) < _REJECTED for own in firm):
            standing = "rejected"
        elif warnings or (least is not None and least < _DOUBTED):
            standing = "in doubt"
        elif least is not None:
            standing = "not rejected"
        elif any(name in codes for name in names):
            standing, evidence = "no warning", ["No diagnostic that watches it was raised."]
        else:
            reason = (
                "fishmod made no test of it from these data."
                if names
                else "Nothing in this analysis tests it."
            )
            standing, evidence = "not tested", [reason]
        rows.append(Checked(text, standing, evidence))
    return rows


def unclaimed(
    assumptions: Mapping[str, Sequence[str]], tests: Mapping[str, Hypothesis]
) -> list[str]:
    """The outcomes of the tests that no assumption names."""
    claimed = {name for names in assumptions.values() for name in names}
    others = dict.fromkeys(_kind(name) for name in tests if _kind(name) not in claimed)
    return [line for name in others for line in _outcomes(_named(tests, name))]


def _kind(name: str) -> str:
    """Where groups are tested apart, a test's name follows its group's."""
    return name.rpartition(": ")[2]


def _named(tests: Mapping[str, Hypothesis], kind: str) -> dict[str, Hypothesis]:
    return {
        name: test
        for name, test in tests.items()
        if _kind(name) == kind and not math.isnan(test.pvalue)
    }


def _adjusted(tests: Mapping[str, Hypothesis]) -> float:
    """The least p-value, allowing for the number of groups as their diagnostics do."""
    ordered = sorted(test.pvalue for test in tests.values())
    return min((p * len(ordered) / rank for rank, p in enumerate(ordered, 1)), default=1)


def _outcomes(tests: Mapping[str, Hypothesis]) -> list[str]:
    if len(tests) <= _MOST_LISTED:
        lines = [_outcome(test) for test in tests.values()]
        if min((test.pvalue for test in tests.values()), default=1) < _DOUBTED <= _adjusted(tests):
            lines.append(f"Among {len(tests)} groups, that may be chance.")
        return lines
    below = sum(test.pvalue < _DOUBTED for test in tests.values())
    worst = min(tests.values(), key=lambda test: test.pvalue)
    return [
        f"Of {len(tests):,} groups, {below:,} had p < {_DOUBTED}, where chance would give "
        f"{digits.significant(_DOUBTED * len(tests), 2)}. The least p was this one:",
        _outcome(worst),
    ]


def _outcome(test: Hypothesis) -> str:
    p = digits.pvalue(test.pvalue)
    parts = (
        [] if math.isnan(test.statistic) else [f"statistic {digits.significant(test.statistic, 3)}"]
    )
    if not math.isnan(test.df):
        parts.append(f"df {test.df:,.4g}")
    parts.append(f"p < {p[1:]}" if p.startswith("<") else f"p = {p}")
    rough = "; rough, as some expected counts are under 5" if test.sparse else ""
    # Alone, a null hypothesis would read as a finding.
    verdict = "Not rejected" if test.pvalue >= _DOUBTED else "Evidence against"
    return f"{verdict}: “{test.hypothesis}” ({', '.join(parts)}{rough})."
