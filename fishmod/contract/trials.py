"""Fitting an estimator's example, as it is or altered, and comparing the fits."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.model import Example
from fishmod.results.results import Results


def fit_of(cls: Any, study: Example) -> Results:
    return cls(study.formula, study.data, **study.inputs).fit(**study.options)


def require(holds: Any, otherwise: str) -> None:
    if not np.all(holds):
        raise AssertionError(otherwise)


def altered(study: Example, change: Callable[[pd.DataFrame], pd.DataFrame]) -> Example:
    inputs = {k: change(v) if isinstance(v, pd.DataFrame) else v for k, v in study.inputs.items()}
    return replace(study, data=change(study.data), inputs=inputs)


def require_same(first: Results, second: Results, *, relabelled: bool = False) -> None:
    frames = [fit.summary_frame()[["estimate", "se", "lower", "upper"]] for fit in (first, second)]
    if relabelled:
        ours, theirs = (np.sort(frame.to_numpy(), axis=0) for frame in frames)
    else:
        require(set(frames[0].index) == set(frames[1].index), "the groups differ")
        ours, theirs = frames[0].to_numpy(), frames[1].loc[frames[0].index].to_numpy()
    np.testing.assert_allclose(theirs, ours, rtol=1e-6, atol=1e-9)
