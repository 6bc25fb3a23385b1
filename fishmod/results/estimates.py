"""What an estimator hands to the core."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.inference.covariance import Covariance
from fishmod.inference.draws import Draws
from fishmod.inference.joint_draws import POSTERIOR, JointDraws
from fishmod.inference.resampling import Resample

Kind = Literal["abundance", "total", "difference", "probability", "ratio", "coefficient", "derived"]
OwnInterval = Callable[[float], tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True, eq=False)
class Estimates:
    """A labelled vector of estimates with its covariance. The first two fields are enough.

    Parameters
    ----------
    values
        One estimate per group. Infinity or NaN masks a group.
    covariance
        By source of error: a ``Covariance``, a matrix, or the variances of independent groups.
    index
        The labels of the groups; ``None`` for the one row ``total``. The level of the survey role
        and the level ``response`` are never summed over.
    kind
        "abundance" cannot be negative, "total" is a sum of values of either sign; both add up.
        "probability", "ratio", "coefficient" and "derived" have no total. A probability gets
        ``logit`` limits by default, and no limit outside 0 to 1.
    separate
        Further levels of the index that must not be summed over, such as ``("occasion",)``.
    unit
        What is estimated, such as "Apparent survival": the title of a block.
    seen
        The animals seen in each group. A default lower limit is not below it.
    df
        Degrees of freedom, for the interval ``t``. A sum takes the smallest of its groups'.
    floor
        A bound that holds for the lower limit of every interval method.
    unbounded
        Groups whose data set no upper limit, though a formula gives a value. Every total that
        includes one has an infinite upper limit.
    area
        The area that each estimate covers. It gives ``tables["density"]``.
    intervals
        The estimator's own methods, each ``alpha -> (lower, upper)`` for all the groups.
    default_interval
        One of those, or of the registered methods.
    total
        The one-row total, if it is not the groups' sum or has intervals of its own.
    retotal
        ``(columns, total) -> Estimates`` for ``by`` and the total: the same fit gathered by other
        columns, and summing the column ``total`` in place of the response unless that is None.
        It keeps the levels that are never summed over.
    resample
        ``rng -> values`` for one bootstrap replicate; raise EstimationError if it fails. Without
        it, replicates are drawn from the covariance. If ``total`` has a ``resample`` and the groups
        have none, only the total is bootstrapped; if both have, each is called on the same stream.
    not_resampled
        The covariance components that ``resample`` leaves out, and a bootstrap must add.
    blanks
        Why some values are NaN in every study of this design, such as abundance on a first
        occasion. It becomes a note, in place of a warning that there is no finite estimate.
    simulated
        False for a block whose truth the fit's simulator does not hold fixed. ``calibrate`` then
        resamples it.
    draws
        The posterior that these estimates summarise. ``from_draws`` sets it.
    uses
        Columns that these estimates read, beyond those that the model has named.
    notes, diagnostics
        Remarks that hold for this grouping alone. ``by`` replaces them with those of ``retotal``.
    """

    values: ArrayLike
    covariance: Mapping[str, Covariance | ArrayLike]
    index: pd.Index | None = None
    _: KW_ONLY
    kind: Kind = "abundance"
    separate: Sequence[str] = ()
    unit: str | None = None
    seen: ArrayLike | None = None
    df: ArrayLike | None = None
    floor: ArrayLike | None = None
    unbounded: ArrayLike = False
    area: ArrayLike | None = None
    intervals: Mapping[str, OwnInterval] = field(default_factory=dict)
    default_interval: str | None = None
    total: Estimates | None = None
    retotal: Callable[[Sequence[str], str | None], Estimates] | None = None
    resample: Resample | None = None
    not_resampled: Sequence[str] = ()
    blanks: str = ""
    simulated: bool = True
    draws: Draws | None = None
    uses: Sequence[str] = ()
    notes: Sequence[str] = ()
    diagnostics: Sequence[Diagnostic] = ()

    @classmethod
    def from_draws(
        cls,
        draws: Draws,
        index: pd.Index | None = None,
        *,
        kind: Kind = "abundance",
        seen: ArrayLike | None = None,
    ) -> Estimates:
        """Posterior medians, whose sums, ratios and other functions are taken draw by draw.

        The interval ``posterior`` gives the draws' quantiles. If they have a guard, the default is
        ``guarded``. A bootstrap picks draws by their weights. Set any other field with
        ``dataclasses.replace``.

        Parameters
        ----------
        draws
            A column for each estimate.
        index, kind, seen
            As for the constructor.
        """
        intervals = JointDraws((draws,)).intervals()
        return cls(
            draws.quantile(0.5),
            {POSTERIOR: draws.covariance()},
            index,
            kind=kind,
            seen=seen,
            floor=seen,
            intervals=intervals,
            default_interval=next(iter(intervals)),
            resample=draws._pick,
            draws=draws,
        )

    @property
    def _remarks(self) -> list[str]:
        return [*self.notes, self.blanks] if self.blanks else list(self.notes)

    def variances(self) -> Array:
        """Each estimate's variance, from all sources."""
        return np.sum(
            [Covariance.of(part).variances() for part in self.covariance.values()], axis=0
        )
