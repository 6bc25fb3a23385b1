"""The closed forms of Jolly (1965) and Seber (1982, chapter 5), for one population.

Each vector has an entry for each sampled occasion, and one about an interval stands at the occasion
that starts it. A trailing underscore is Seber's prime: the same on the next occasion.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmod.plugin import Array, jacobian
from fishmod_open_population.jolly_seber.counts import Counts
from fishmod_open_population.jolly_seber.popan import gross_per_net


def following(values: Array) -> Array:
    return np.append(values[1:], np.nan)


@dataclass(frozen=True, eq=False)
class Quantity:
    """``loadings`` are its slopes in the independent errors, which give the covariances."""

    values: Array
    variances: Array
    loadings: Array


@dataclass(frozen=True, eq=False)
class ClosedForm:
    """``added`` is 1 for Seber's nearly unbiased forms, and 0 for Jolly's."""

    counts: Counts
    added: float

    @cached_property
    def marked(self) -> Array:
        """M = m + (R + 1) z / (r + 1): the marked fish alive just before a sample."""
        c, one = self.counts, self.added
        marked = c.recaptured + (c.released + one) * c.missed / (c.seen_again + one)
        return np.concatenate([[0.0], marked[1:-1], [np.nan]])

    @cached_property
    def size(self) -> Array:
        """N = (n + 1) M / (m + 1)."""
        size = (self.counts.caught + self.added) * self.marked
        return np.append(np.nan, (size / (self.counts.recaptured + self.added))[1:])

    @cached_property
    def at_large(self) -> Array:
        """A = M - m + R: the marked fish alive just after a sample."""
        return self.marked - self.counts.recaptured + self.counts.released

    @cached_property
    def rate(self) -> Array:
        """S = M' / A."""
        return following(self.marked) / self.at_large

    @cached_property
    def _e(self) -> Array:
        return 1 / self.counts.seen_again - 1 / self.counts.released

    @cached_property
    def _of_marked(self) -> Array:
        """Var M = (M - m) A e, which is g M^2."""
        return (self.marked - self.counts.recaptured) * self.at_large * self._e

    @cached_property
    def _h(self) -> Array:
        return (self.size - self.counts.caught) * (self.size - self.marked) / self.counts.recaptured

    @cached_property
    def _of_deaths(self) -> Array:
        return self.rate * (1 - self.rate) / self.at_large

    @cached_property
    def sound(self) -> Array:
        """The occasions whose variances exist: those with m > 0, r > 0 and N >= n."""
        c = self.counts
        sound = (c.recaptured > 0) & (c.seen_again > 0) & (self.size >= c.caught)
        return np.append(c.seen_again[0] > 0, sound[1:])

    def covariance(self, first: Quantity, second: Quantity) -> Array:
        """Through the errors in M, in the marked share of the catch, and in how many die."""
        sources = np.concatenate([self._of_marked, self._h, self._of_deaths])
        return (_finite(first.loadings) * _finite(sources)) @ _finite(second.loadings).T

    def abundance(self) -> Quantity:
        """Var N = N (N - n) A e / M + h."""
        size = self.size
        variances = size * (size - self.counts.caught) * self.at_large * self._e / self.marked
        ones = np.eye(len(size))
        loadings = np.hstack([np.diag(size / self.marked), ones, 0 * ones])
        return Quantity(size, np.where(self.sound, variances + self._h, np.nan), loadings)

    def marked_fish(self) -> Quantity:
        """M, with the variance of Pollock et al. (1990)."""
        values = np.append(np.nan, self.marked[1:])
        return Quantity(values, self._of_marked, np.eye(len(values), 3 * len(values)))

    def capture(self) -> Quantity:
        """p = m / M, with Var p = p^2 (1 - p)^2 (e + 1/m + 1/z) (Pollock et al. 1990)."""
        c = self.counts
        p = c.recaptured / self.marked
        variances = (p * (1 - p)) ** 2 * (self._e + 1 / c.recaptured + 1 / c.missed)
        return Quantity(p, variances, np.zeros((len(p), 3 * len(p))))

    def survival(self) -> Quantity:
        """Var S = S^2 [g' + (M - m) e / A] + S (1 - S) / A."""
        s, marked_, at_large = self.rate, following(self.marked), self.at_large
        of_marks = following(self._of_marked) / marked_**2 + self._of_marked / at_large**2
        variances = s**2 * of_marks + self._of_deaths
        recaptured = np.append(1, self.counts.recaptured[1:])
        sound = (recaptured > 0) & (following(recaptured) > 0)  # an r of 0 leaves no finite e
        in_marked = _now_and_next(-s / at_large, s / marked_)
        ones = np.eye(len(s))
        loadings = np.hstack([in_marked, 0 * ones, ones])
        return Quantity(s, np.where(sound, variances, np.nan), loadings)

    def births(self) -> Quantity:
        """B = N' - S (N - n + R)."""
        c, s, size, marked, at_large = self.counts, self.rate, self.size, self.marked, self.at_large
        size_, marked_ = following(size), following(marked)
        births = size_ - s * (size - c.caught + c.released)
        in_marked = -s * c.released * (size - marked) / (marked * at_large)
        of_deaths = (size - c.caught) * (size_ - births) * (size - marked) * (1 - s)
        variances = (
            (births / marked_) ** 2 * following(self._of_marked)
            + in_marked**2 * self._of_marked
            + of_deaths / (size * at_large)
            + following(self._h)
            + s**2 * self._h
        )
        unmarked = size - c.caught + c.released - at_large
        loadings = np.hstack(
            [
                _now_and_next(in_marked, births / marked_),
                _now_and_next(-s, np.ones(len(s))),
                np.diag(-unmarked),
            ]
        )
        sound = self.sound & (following(self.sound) == 1)
        return Quantity(births, np.where(sound, variances, np.nan), loadings)

    def gross_births(self) -> Quantity:
        """B ln S / (S - 1), by the delta method."""
        births, survival = self.births(), self.survival()
        factor = gross_per_net(np.log(self.rate))
        slopes = jacobian(lambda s: gross_per_net(np.log(s)), self.rate, self.rate).diagonal()
        in_survival = births.values * slopes
        variances = factor**2 * births.variances + in_survival**2 * survival.variances
        variances += 2 * factor * in_survival * self.covariance(births, survival).diagonal()
        loadings = factor[:, None] * births.loadings + in_survival[:, None] * survival.loadings
        return Quantity(factor * births.values, variances, loadings)

    def growth(self) -> Quantity:
        """N' / N, whose two errors are independent."""
        abundance = self.abundance()
        ratio = following(self.size) / self.size
        slopes = _finite(_now_and_next(-ratio / self.size, 1 / self.size))
        relative = abundance.variances / self.size**2
        variances = ratio**2 * (relative + following(relative))
        return Quantity(ratio, variances, slopes @ _finite(abundance.loadings))

    @cached_property
    def _e1(self) -> Array:
        return 1 / (self.counts.seen_again + 1) - 1 / (self.counts.released + 1)

    def manly_abundance(self, dispersion: float) -> Array:
        """Manly's (1984) 95% limits, as two rows."""
        n, m = self.counts.caught, self.counts.recaptured
        p = n / self.size
        centre = np.log(self.size * (1 - p / 2 + np.sqrt(1 - p)) / 2)
        variance = (self.at_large + 1) * self._e1 / (self.marked + 1) + 1 / (m + 1) - 1 / (n + 1)
        ends = np.exp(centre + np.outer([-1.6, 2.4], np.sqrt(dispersion * variance)))
        return np.where(4 * ends < n, n, (4 * ends + n) ** 2 / (16 * ends))

    def manly_survival(self, dispersion: float) -> Array:
        """Manly's (1984) 95% limits, as two rows."""
        spread = (self.marked - self.counts.recaptured + 1) * self._e1
        c = 1 / (following(self.marked) + 1)
        d = following(spread * (self.at_large + 1)) * c**2 + spread / (self.at_large + 1)
        a = c / (c + d)
        q = np.sqrt(1 - a * self.rate)
        centre = np.log((1 - q) / (1 + q))
        ends = np.minimum(np.exp(centre + np.outer([-1.9, 2.1], np.sqrt(dispersion * (c + d)))), 1)
        return 4 * ends / (a * (1 + ends) ** 2)


def _now_and_next(now: Array, next_one: Array) -> Array:
    """Slopes in something on an interval's first occasion, and on its last."""
    return np.diag(now) + np.diag(next_one[:-1], 1)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)
