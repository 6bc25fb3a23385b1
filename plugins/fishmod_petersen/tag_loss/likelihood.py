"""The likelihood of the second sample when tags are shed independently (Hyun et al. 2012)."""

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, Optimum, maximise_smooth


@dataclass(frozen=True, eq=False)
class Fish:
    """Kinds of fish: tags a and b as ``released`` and as ``seen`` (2 x kinds), and their matrices.

    ``retention`` has one matrix per tag, whose offset is infinite for a tag that is never lost.
    """

    released: Array
    second: Array
    seen: Array
    capture: tuple[Array, Array]
    retention: tuple[Array, Array]
    identical: bool

    @property
    def tagged(self) -> Array:
        return self.released.sum(axis=0) > 0

    def chances(self, params: Array, freq: Array) -> tuple[Array, Array, Array]:
        """Of being tagged; of looking tagged later; and of each kind's own record in the second
        sample.
        """
        (x, offset), (z, never_lost) = self.capture, self.retention
        p = 1 / (1 + np.exp(-x @ params[: x.shape[1]] - offset))
        kept = np.where(
            np.isinf(never_lost),
            1.0,
            1 / (1 + np.exp(-z @ params[x.shape[1] :] - np.nan_to_num(never_lost, posinf=0))),
        )
        # How releases were tagged: not at all, a only, b only, both.
        pattern = (self.released[0] + 2 * self.released[1]).astype(int)
        shares = np.bincount(pattern, freq, 4) / (freq @ self.tagged)
        visible = p * (
            shares[1] * kept[0] + shares[2] * kept[1] + shares[3] * (1 - (1 - kept).prod(axis=0))
        )
        fate = np.where(self.released, np.where(self.seen, kept, 1 - kept), 1.0).prod(axis=0)
        either = 1 + (self.identical & (pattern == 3) & (self.seen.sum(axis=0) == 1))
        return p, visible, np.where(self.tagged, p * shares[pattern] * fate * either, 1 - visible)

    def fit(self, freq: Array, start: Array) -> Optimum:
        used = self.second & (freq > 0)
        return maximise_smooth(
            lambda params: freq[used] @ np.log(self.chances(params, freq)[2][used]),
            start,
            stop=lambda params: np.abs(params).max() > 40,
        )
