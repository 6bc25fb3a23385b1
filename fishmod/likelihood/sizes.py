"""The full likelihood of an abundance, with the other parameters maximised out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from fishmod.inference.intervals import normal_quantile
from fishmod.likelihood.profiles import root_above


@dataclass(frozen=True, eq=False)
class SizeProfile:
    """The profile of the multinomial likelihood over real N (Sanathanan 1972).

    Parameters
    ----------
    seen
        The number of animals that were seen.
    log_fates
        ``N ->`` the highest log probability of the fates of N animals in a given order, the
        unseen included.
    log_unseen
        ``N ->`` the log of the chance that one animal is never seen, in that same fit.
    most
        An estimate or a limit that is not reached by here is infinite.

    Notes
    -----
    For many populations at once, ``seen`` is an array and the functions take an N for each.
    ``best`` and ``limits`` are then arrays too.
    """

    seen: Any
    log_fates: Callable[[Any], Any]
    log_unseen: Callable[[Any], Any]
    most: Any = 1e15

    def llf(self, size: Any) -> Any:
        """The log-likelihood of this ``size``, with the term N! / (N - seen)!."""
        orderings = special.gammaln(self.seen) - special.betaln(size - self.seen + 1, self.seen)
        return orderings + self.log_fates(size)

    def _slope(self, size: Any) -> Any:
        orderings = special.digamma(size + 1) - special.digamma(size - self.seen + 1)
        return orderings + self.log_unseen(size)

    @cached_property
    def best(self) -> Any:
        """The likeliest N."""
        least = self.seen * (1 + 1e-12)  # at seen itself the chance of being unseen may be 0
        root = root_above(self._slope, least, self.most)
        return np.where(root > least, root, self.seen)[()]

    def variance(self) -> float:
        """Of ``best``, from the profile's curvature; NaN if it does not bend down."""
        step = 0.01 * (self.best - self.seen + 1)
        low, high = max(self.best - step, self.seen), self.best + step
        fall = self._slope(low) - self._slope(high)
        return (high - low) / fall if fall > 0 else np.nan

    def limits(self, alpha: float) -> tuple[Any, Any]:
        """Where the log-likelihood has fallen by z^2 / 2, at confidence ``1 - alpha``."""
        best = np.minimum(self.best, self.most)
        floor = self.llf(best) - normal_quantile(alpha) ** 2 / 2
        lower = root_above(lambda size: floor - self.llf(np.minimum(size, best)), self.seen)
        return lower, root_above(lambda size: self.llf(size) - floor, best, self.most)
