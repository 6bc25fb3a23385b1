"""The intervals that a sum of products of means adds to the core's."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fishmod.plugin import Array, normal_quantile, t_quantile
from fishmod_acoustic.products.likelihood_ratio import lr, lr_profile
from fishmod_acoustic.products.pairs import MeanPairs, around, wald_adjusted, wald_ml

Limits = Callable[[float], tuple[Array, Array]]


def delta(estimate: Array, first_order: Array, df: Array | None) -> dict[str, Limits]:
    """From the first-order variance (Banneheka 1995, 4.32 and 4.37)."""
    se = np.sqrt(np.maximum(first_order, 0))
    methods: dict[str, Limits] = {"delta_z": lambda a: around(estimate, normal_quantile(a) * se)}
    if df is not None:
        methods["delta_t"] = lambda alpha: around(estimate, t_quantile(alpha, df) * se)
    return methods


def of_independent_pairs(pairs: MeanPairs) -> dict[str, Limits]:
    """Without the sample sizes, only ``lr`` is left."""
    methods = [lr] if np.isinf(pairs.n).any() else [wald_ml, wald_adjusted, lr, lr_profile]
    return {method.__name__: partial(method, pairs) for method in methods}
