"""Sections of a river that were counted on the same crossings, and so meet the same pulses."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Groups, redrawn_units
from fishmod_acoustic.passage.samples import SampleMeans


def joined(counts: SampleMeans, whole_crossing: Array) -> SampleMeans:
    """The same means, with the crossings of each section numbered as parts of whole crossings.

    Two sections covary by the products of their residuals on the crossings that they share. One
    that lacks some crossings keeps its own mean and variance.
    """
    units = counts.units
    assert units is not None
    to_whole = _membership(whole_crossing)
    crossed = _membership(units.sample).T @ to_whole
    present = sparse.csr_array(crossed)[units.of_mean]
    parts = sparse.csr_array(units.parts @ to_whole)
    residuals = parts - sparse.diags_array(counts.mean / counts.n) @ present
    residuals = sparse.diags_array(np.sqrt(counts.n / np.maximum(counts.n - 1, 1))) @ residuals
    products = (residuals @ residuals.T).tocoo()
    i, j = products.coords
    apart = units.of_mean[i] != units.of_mean[j]
    between = sparse.csr_array((products.data[apart], (i[apart], j[apart])), shape=products.shape)

    from scipy.sparse.csgraph import connected_components

    _, linked = connected_components(crossed @ crossed.T, directed=False)
    sample = linked[units.sample[Groups.first_rows(whole_crossing)]]
    unknown = 0 * counts.cov.diagonal()

    def redraw(rng: np.random.Generator) -> Array:
        times = redrawn_units(rng, sample)
        drawn = present @ times / counts.n
        return np.divide(parts @ times, drawn, out=counts.mean.copy(), where=drawn > 0) + unknown

    return replace(
        counts,
        cov=counts.cov + between,
        redraw=redraw,
        units=replace(units, parts=parts, sample=sample, of_mean=linked[units.of_mean]),
    )


def _membership(codes: Array) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
