"""Tests of a census's assumptions, from histories without removals (Nyangoma 1991, chapter 4)."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from fishmod.plugin import Array, Histories, Hypothesis
from fishmod_petersen.histories import gone


def of_histories(
    caught: Array, freq: Array, size: float, occasions: Array, tables: dict[str, dict[str, Array]]
) -> dict[str, Hypothesis]:
    """All that these histories allow, by name. The cohorts' details are added to ``tables``."""
    tests = {"history_gof": history_fit(caught, freq, size)} if size > freq.sum() else {}
    tests |= {name: test for name, (_, test) in sign_tests(caught, freq).items()}
    tests["leslie_dilution"] = dilution(caught, freq)[1]
    used, cohorts = catchability(caught, freq)
    if len(used):
        tables["cohorts"] = {"cohort": occasions[used], **cohorts}
        large = (cohorts["animals"] > 20) & (cohorts["occasions"] >= 3)
        sums = (cohorts[name][large | ~large.any()].sum() for name in ("statistic", "df"))
        test = Hypothesis.chi_square("All animals are equally catchable (Leslie)", *sums)
        tests["leslie_catchability"] = replace(test, sparse=not large.any())
    return tests


def history_fit(caught: Array, freq: Array, size: float) -> Hypothesis:
    """Pearson's sum over all 2^s - 1 histories. Those that did not occur add only their
    expectation.
    """
    s, p = caught.shape[1], freq @ caught / size
    expected = size * np.where(caught, p, 1 - p).prod(axis=1)
    statistic = np.sum(freq**2 / expected) - 2 * freq.sum() + size * (1 - np.prod(1 - p))
    test = Hypothesis.chi_square(
        "Captures are independent between occasions", statistic, 2.0**s - s - 2
    )
    return replace(test, sparse=bool(size * np.minimum(p, 1 - p).prod() < 5))


def cohorts(caught: Array, freq: Array) -> tuple[Array, Array]:
    """b[i, j], first caught on i and caught on a later j; and u[i], first caught on i."""
    b = (np.eye(caught.shape[1])[caught.argmax(axis=1)].T * freq) @ caught
    return b * _later(len(b)), b.diagonal()


@lru_cache(maxsize=16)
def _later(occasions: int) -> Array:
    """Whether j comes after i. Thousands of groups ask for the same one."""
    return ~np.tri(occasions, dtype=bool)


def sign_tests(caught: Array, freq: Array) -> dict[str, tuple[float, Hypothesis]]:
    """Chapman's counts of rises among b / (u n), with all rows joined (D) and within rows (X)."""
    (b, u), s = cohorts(caught, freq), caught.shape[1]
    if not u[:-1].all():
        return {}
    i, j = _later(s).nonzero()
    rates = b[i, j] / (u[i] * (freq @ caught)[j])
    rises, t = (np.sign(np.diff(rates)) + 1) / 2, len(rates)
    forms = {
        "sign_joined": (
            "Recapture rates have no trend (Chapman's D)",
            rises.sum(),
            (t - 1) / 2,
            (t + 1) / 12,
        ),
        "sign_within": (
            "No mark loss or recruitment (Chapman's X)",
            rises[np.diff(i) == 0].sum(),
            (s - 1) * (s - 2) / 4,
            (s + 3) * (s - 2) / 24,
        ),
    }
    return {
        name: (
            count,
            Hypothesis(
                text,
                z := (count - mean) / np.sqrt(variance),
                np.nan,
                2 * special.ndtr(-abs(z)),
                t < 12,
            ),
        )
        for name, (text, count, mean, variance) in forms.items()
    }


def dilution(caught: Array, freq: Array) -> tuple[Array, Hypothesis]:
    """Leslie's test that each cohort is a steady share, theta, of later catches."""
    (b, u), s = cohorts(caught, freq), caught.shape[1]
    later = b.sum(axis=1)
    at_risk = np.cumsum((later + np.append(u[1:], 0))[::-1])[::-1]
    phi = later[:-1] / np.maximum(at_risk[:-1], 1)
    left = np.cumprod(np.append(1, 1 - phi))
    theta = np.append(phi * left[:-1], 0)
    expected = (theta[:, None] * _later(s) + np.diag(left)) * (freq @ caught)
    hypothesis = "No dilution by newcomers (Leslie)"
    return theta[:-1], Hypothesis.pearson(
        hypothesis, (b + np.diag(u))[:, 1:], expected[:, 1:], (s - 1) * (s - 2) / 2
    )


def catchability(caught: Array, freq: Array) -> tuple[Array, dict[str, Array]]:
    """Leslie's (1958) dispersion of the recaptures of the animals first caught on each occasion.

    It gives the occasions whose cohorts can be tested, and the columns of their table.
    """
    b, u = cohorts(caught, freq)
    p = b / np.maximum(u, 1)[:, None]
    mean, variance, occasions = p.sum(axis=1), (p * (1 - p)).sum(axis=1), (p > 0).sum(axis=1)
    first = caught.argmax(axis=1)
    squares = np.bincount(first, freq * (caught.sum(axis=1) - 1 - mean[first]) ** 2, len(u))
    (used,) = np.nonzero((occasions >= 2) & (variance > 0))
    animals, mean, occasions, squares = u[used], mean[used], occasions[used], squares[used]
    statistic = squares / variance[used]
    return used, {
        "animals": animals,
        "occasions": occasions,
        "statistic": statistic,
        "df": animals - 1,
        "pvalue": special.chdtrc(animals - 1, statistic),
        "z": np.sqrt(2 * statistic) - np.sqrt(2 * animals - 3),
        "binomial_dispersion": squares / (mean * (1 - mean / occasions)),
        "poisson_dispersion": squares / mean,
    }


def subgroups(animals: Histories, group: Array, name: str) -> dict[str, Hypothesis]:
    """On each occasion, are the marked animals of every subgroup equally likely to be
    recaptured?
    """
    caught, freq, marked = animals.caught, animals.freq, animals.marked & ~gone(animals)
    tests = [
        Hypothesis.independence(
            "", [np.bincount(group, freq * before * (now == fate)) for fate in (True, False)]
        )
        for before, now in zip(marked.T[1:], caught.T[1:], strict=True)
    ]
    return {"subgroups": Hypothesis.summed(f"Recapture does not depend on {name}", tests)}
