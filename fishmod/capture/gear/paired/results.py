"""The results of a capture model that was fitted to paired gear."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.capture.checks import nesting
from fishmod.capture.experiment.trials import Trials
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.capture.gear.paired.split import Split
from fishmod.capture.gear.variance import with_caveats, with_t_limits
from fishmod.capture.results import CaptureResults
from fishmod.errors import warn
from fishmod.inference.hypotheses import Hypothesis
from fishmod.inference.resampling import Resampling
from fishmod.results.record import FitRecord
from fishmod.results.results import Results
from fishmod.results.vector import EstimateVector


class PairedResults(CaptureResults):
    """Results whose ``params`` are the coefficients of the curve, and then those of the split.

    ``predict``, ``selectivity`` and ``capture=`` use the curve alone.
    """

    _sees_escapes = False

    def __init__(
        self,
        function: CaptureFunction,
        record: FitRecord,
        trials: Trials | None,
        resampling: Resampling | None,
        shown: EstimateVector,
        split: Split,
    ) -> None:
        self._shown, self._split = shown, split
        super().__init__(function, record, trials, resampling)

    def _coefficients(self) -> EstimateVector:
        return self._shown

    @property
    def _all(self) -> EstimateVector:
        df, count = self._shown.df, len(self._function.params)
        of_curve = replace(super()._all, df=None if df is None else df[:count])
        return with_caveats(of_curve, self._shown.replicator.caveats)

    def _lengths(self, lengths: Callable[[Array], Array], index: pd.Index) -> EstimateVector:
        return with_t_limits(super()._lengths(lengths, index))

    def _following(
        self, vector: EstimateVector, record: FitRecord, resampling: Resampling | None
    ) -> Results:
        function, trials = self._function, self._trials
        return PairedResults(function, record, trials, resampling, self._shown, self._split)

    def _offset_within(self, smaller: CaptureResults, trials: Trials) -> bool:
        """Here an offset adds to the logit of the split, and not to the curve's predictor."""
        assert isinstance(smaller, PairedResults)
        (outer, ours), (inner, theirs) = self._split.logits(trials), smaller._split.logits(trials)
        ours = ours + self._function.design.offset(trials.table)
        theirs = theirs + smaller._function.design.offset(trials.table)
        return nesting.spans(outer, np.column_stack([inner, theirs - ours]))

    def lr_test(self, smaller: CaptureResults) -> Hypothesis:
        """The likelihood-ratio test that a model nested in this one is enough.

        It takes the fish as independent, and warns if the test of this fit's dispersion rejects.

        Parameters
        ----------
        smaller
            The nested model, fitted to the same data. A fixed split is nested in an estimated one.
        """
        test = super().lr_test(smaller)
        assert self._record.likelihood is not None
        for caveat in self._record.likelihood._caveats:
            warn(caveat)
        return test
