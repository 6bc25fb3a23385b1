"""The likelihood of Schwarz and Arnason (1996), and the numbers of fish that follow from it.

The last axis of each array runs over occasions or intervals. Of N fish a share b_0 is present on
the first occasion, and b_j enters in interval j. f0 of them are never caught.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from fishmod.plugin import Array, Derivatives
from fishmod_open_population.jolly_seber.counts import Counts
from fishmod_open_population.survival import likelihood as recaptures

_SUBMODELS = ("survival", "capture", "entry", "_uncaught")
_CERTAIN = 200.0  # a logit that stands in for infinity, which complex numbers cannot hold
_IMAGINARY_STEP = 1e-30
_STIRLING = 1e3  # from here the series is exact to rounding, and a difference is not


def entry_shares(entry_link: Array) -> Array:
    """b_0 : b_1 : ... = 1 : exp(eta_1) : ..."""
    logs = np.concatenate([np.zeros_like(entry_link[..., :1]), entry_link], axis=-1)
    odds = np.exp(logs - logs.real.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def carried(arrivals: Array, staying: Array) -> Array:
    """x_1 = arrivals_1, and x_(j+1) = x_j staying_j + arrivals_(j+1)."""
    present = np.array(arrivals)
    for j in range(staying.shape[-1]):
        present[..., j + 1] += present[..., j] * staying[..., j]
    return present


def abundance(entrants: Array, survival: Array, removed: Array) -> Array:
    """N_1 = N b_0, and N_(j+1) = (N_j - n_j + R_j) S_j + B_j. ``entrants`` holds N b."""
    lost = np.pad(removed[:, :-1] * survival, [(0, 0), (1, 0)])
    return carried(entrants - lost, survival)


def gross_per_net(log_survival: Array) -> Array:
    """ln S / (S - 1): fish that enter evenly and die at a steady rate, per one that is left."""
    return 1 / special.exprel(log_survival)


def _log_orderings(f0: Array, seen: Array) -> tuple[Array, Array, Array]:
    """ln N! - ln f0!, and its first two derivatives in f0.

    For a million fish the two terms agree in their first digits, so their difference is taken
    within Stirling's series (Abramowitz and Stegun 1964, 6.1.41).
    """
    x, y = f0 + 1, f0 + 1 + seen
    log_ratio = np.log1p(seen / x)
    d1, d2, d3 = seen / (x * y), x**-2.0 - y**-2.0, x**-3.0 - y**-3.0
    series = (
        (x - 0.5) * log_ratio + seen * (np.log(y) - 1) - d1 / 12 + d3 / 360,
        log_ratio + d1 / 2 + d2 / 12,
        -d1 - d2 / 2 - d3 / 6,
    )
    direct = (
        special.gammaln(y) - special.gammaln(x),
        special.digamma(y) - special.digamma(x),
        special.zeta(2, y) - special.zeta(2, x),
    )
    value, slope, bend = np.where(x > _STIRLING, series, direct)
    return value, slope, bend


@dataclass(frozen=True, eq=False)
class _Unmarked:
    """The fates of fish that have not yet been caught. The linear predictors may be complex."""

    s: Array
    dies: Array  # 1 - s
    v: Array  # the slope of ln s in the logit of survival
    p: Array
    q: Array
    b: Array
    psi: Array  # the chance to be present, and not caught before
    ever: Array  # P, the chance to be caught at all
    never: Array  # 1 - P, as a sum that keeps its digits when P is near 1

    @classmethod
    def of(cls, survival: Array, capture: Array, entry: Array, lengths: Array) -> "_Unmarked":
        log_s = -lengths * np.log1p(np.exp(-survival))
        s, dies, v = np.exp(log_s), -np.expm1(log_s), lengths / (1 + np.exp(survival))
        p, q, b = 1 / (1 + np.exp(-capture)), 1 / (1 + np.exp(capture)), entry_shares(entry)
        psi = carried(b, s * q[..., :-1])
        never = ((psi * q)[..., :-1] * dies).sum(axis=-1) + (psi * q)[..., -1]
        return cls(s, dies, v, p, q, b, psi, (psi * p).sum(axis=-1), never)

    @property
    def log_never(self) -> Array:
        return np.where(self.ever.real < 0.5, np.log1p(-self.ever), np.log(self.never))

    def slopes(self, unmarked: Array, f0: Array) -> list[Array]:
        """Of sum u_j ln(psi_j p_j) + f0 ln(1 - P) in the three predictors, by the chain rule."""
        # The last term is differentiated through P or through 1 - P, whichever is smaller.
        weight, mostly_missed = (f0 / self.never)[..., None], self.ever.real[..., None] < 0.5
        if_lost = np.where(mostly_missed, 0, weight)
        if_caught = np.where(unmarked > 0, unmarked / (self.psi * self.p), 0) + (if_lost - weight)
        if_missed = if_lost * np.ones_like(self.psi)
        for j in reversed(range(self.s.shape[-1])):
            later = (self.p * if_caught)[..., j + 1] + self.q[..., j + 1] * if_missed[..., j + 1]
            if_missed[..., j] = self.dies[..., j] * if_lost[..., 0] + self.s[..., j] * later
        in_psi = self.p * if_caught + self.q * if_missed
        return [
            (self.psi * self.q)[..., :-1] * self.s * self.v * (in_psi[..., 1:] - if_lost),
            self.psi * self.p * self.q * (if_caught - if_missed),
            (self.b * (in_psi - (self.b * in_psi).sum(axis=-1, keepdims=True)))[..., 1:],
        ]


def _first_captures(
    links: list[Array], f0: Array, unmarked: Array, lengths: Array
) -> tuple[Array, Array, Array]:
    """ln N! - ln f0! - sum ln u_j! + f0 ln(1 - P) + sum u_j ln(psi_j p_j).

    With its slopes and second derivatives in all the predictors, of which ln f0 is the last.
    """
    cuts = np.cumsum([each.shape[1] for each in links])[:-1]
    at = np.clip(np.hstack(links), -_CERTAIN, _CERTAIN)

    def fates(predictors: Array) -> _Unmarked:
        survival, capture, entry = np.split(predictors, cuts, axis=-1)
        return _Unmarked.of(survival, capture, entry, lengths)

    here = fates(at)
    orderings, slope, bend = _log_orderings(f0, unmarked.sum(axis=1))
    caught = special.xlogy(unmarked, here.psi * here.p) - special.gammaln(unmarked + 1)
    values = orderings + f0 * here.log_never + caught.sum(axis=1)
    in_f0 = f0 * (slope + here.log_never)
    slopes = np.column_stack([*here.slopes(unmarked, f0), in_f0])

    # A complex step in each predictor differentiates the slopes (Squire and Trapp 1998).
    moved = fates(at[:, None] + _IMAGINARY_STEP * 1j * np.eye(at.shape[1]))
    bends = np.empty((*slopes.shape, slopes.shape[1]))
    changes = np.concatenate(moved.slopes(unmarked[:, None], f0[:, None]), axis=-1)
    bends[:, :-1, :-1] = changes.imag / _IMAGINARY_STEP
    bends[:, -1, :-1] = bends[:, :-1, -1] = f0[:, None] * moved.log_never.imag / _IMAGINARY_STEP
    bends[:, -1, -1] = in_f0 + f0**2 * bend
    return values, slopes, bends


def loglike(
    survival: Array, capture: Array, entry: Array, f0: Array, counts: Counts, lengths: Array
) -> Derivatives:
    """Of each population, from its linear predictors: first captures, and then recaptures."""
    values, slopes, bends = _first_captures(
        [survival, capture, entry], f0, counts.unmarked, lengths
    )
    alive, last = counts.seen_again + counts.missed, counts.released - counts.seen_again
    marked = recaptures.loglike(
        recaptures.Rates.of(survival.T, capture[:, 1:].T, lengths),
        *(each.T for each in (alive[:, :-1], counts.recaptured[:, 1:], last[:, :-1])),
    )
    widths = [each.shape[1] for each in (survival, capture, entry)]
    places = np.split(np.arange(slopes.shape[1]), np.cumsum(widths))
    place = dict(zip(_SUBMODELS, places, strict=True))
    by_name = {name: slopes[:, own] for name, own in place.items()}
    dense = {
        (a, b): -bends[:, place[a]][..., place[b]]
        for a, b in combinations_with_replacement(_SUBMODELS, 2)
    }
    # No marked fish can be caught on the first occasion.
    known = {"survival": slice(None), "capture": slice(1, None)}
    for name, each in marked.slopes.items():
        by_name[name][:, known[name]] += each
    for (a, b), each in marked.dense.items():
        dense[a, b][:, known[a], known[b]] += each
    by_name["_uncaught"] = by_name["_uncaught"][:, 0]
    return Derivatives(values + marked.values, by_name, dense=dense)


def first_capture_shares(survival: Array, capture: Array, entry: Array, lengths: Array) -> Array:
    """psi_j p_j / P: of the fish that are ever caught, the share first caught on each occasion."""
    links = np.clip(survival, -_CERTAIN, _CERTAIN), np.clip(capture, -_CERTAIN, _CERTAIN)
    fates = _Unmarked.of(*links, entry, lengths)
    return fates.psi * fates.p / fates.ever[:, None]


def log_expected(
    survival: Array, capture: Array, entry: Array, f0: Array, counts: Counts, lengths: Array
) -> Array:
    """ln(N psi_j p_j), and the log-probability of each next capture after each release."""
    fates = _Unmarked.of(survival, capture, entry, lengths)
    size = f0 + counts.unmarked.sum(axis=1)
    again = recaptures.log_next_capture(survival, capture[:, 1:], lengths, counts.released)
    return np.hstack([np.log(size[:, None] * fates.psi * fates.p), again])
