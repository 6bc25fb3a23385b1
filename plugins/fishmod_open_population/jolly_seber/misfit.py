"""Whether the formulas fit the counts: the likelihood ratio against rates that are all free."""

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, Hypothesis
from fishmod_open_population.jolly_seber import popan
from fishmod_open_population.jolly_seber.counts import Counts
from fishmod_open_population.jolly_seber.derived import Derived
from fishmod_open_population.survival.likelihood import Rates

_LEVEL = 0.001  # formulas that mislead fail by far more, and sparse counts make the test rough


def findings(derived: Derived, fixed_capture: Array, dispersion: float) -> list[Diagnostic]:
    with np.errstate(all="ignore"):
        total, free = deviance(derived.links(), derived.counts, derived.lengths, fixed_capture)
    # Each population's size is fitted to its number seen, which is not among the proportions.
    return rejection(total / dispersion, free + len(derived.counts.caught) - derived.fit.n_params)


def deviance(
    links: list[Array], counts: Counts, lengths: Array, fixed_capture: Array
) -> tuple[float, int]:
    """With the number of free proportions.

    The counts are a multinomial of first captures and two sets of binomials (Seber 1982):
    r of R released are seen again, and m of the m + z that will be seen are caught now.
    """
    survival, capture, entry = links
    first = popan.first_capture_shares(survival, capture, entry, lengths)
    rates = Rates.of(survival.T, capture[:, 1:].T, lengths)
    returns, p = 1 - rates.chi.T, rates.p.T
    caught_now = p / (p + (1 - p) * returns[:, 1:])
    sampled = fixed_capture != 0
    later = np.append(np.cumsum(sampled[::-1])[::-1][1:] > 0, False)
    due = (counts.recaptured + counts.missed)[:, 1:]
    seen = counts.unmarked.sum(axis=1, keepdims=True)
    total = (
        _terms(counts.unmarked, seen * first)
        + _binomial(counts.seen_again, counts.released, returns)
        + _binomial(counts.recaptured[:, 1:], due, caught_now)
    )
    free = (
        (sampled.sum() - 1) * (seen > 0).sum()
        + ((counts.released > 0) & later).sum()
        + ((due > 0) & (sampled & later)[1:]).sum()
    )
    return 2 * total, int(free)


def _binomial(successes: Array, trials: Array, chance: Array) -> float:
    return _terms(successes, trials * chance) + _terms(trials - successes, trials * (1 - chance))


def _terms(observed: Array, expected: Array) -> float:
    return float(special.rel_entr(observed, np.fmax(expected, 1e-300)).sum())


def rejection(statistic: float, df: int) -> list[Diagnostic]:
    test = Hypothesis.chi_square("The formulas hold", statistic, df)
    message = (
        f"The counts reject the formulas (chi-square {statistic:,.1f} on {df} df), so abundances "
        "may be far off. Let capture follow effort or flow, or let survival or entry vary more. "
        "Groups share one run timing unless entry is crossed with them, as in '~ occasion * sex'."
    )
    return test.finding("poor_fit", message, _LEVEL)
