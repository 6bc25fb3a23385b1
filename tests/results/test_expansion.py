"""The Horvitz-Thompson sum, against an enumeration of every sample that could be caught."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from fishmod.plugin import Expansion, Groups

GROUPS = Groups(np.array([0, 1, 0, 1]), pd.Index(["upper", "lower"], name="reach"))
CHANCE = np.array([0.2, 0.5, 0.9, 0.4])
VALUES = np.array([[1.0, 2.5], [1.0, 0.0], [1.0, -1.0], [1.0, 4.0]])
LEVELS = {"response": ["fish", "gain"]}


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_totals_and_covariance_are_unbiased_over_all_samples(kind):
    samples = np.array(list(itertools.product([0.0, 1.0], repeat=4)))
    chances = np.where(samples == 1, CHANCE, 1 - CHANCE).prod(axis=1)
    each = [Expansion(GROUPS, caught, kind(VALUES), 1 / CHANCE, LEVELS) for caught in samples]
    totals = np.array([expansion.totals() for expansion in each])
    true_covariance = np.cov(totals.T, aweights=chances, ddof=0)

    assert_allclose(chances @ totals, [2, 1.5, 2, 4])
    covariances = [expansion.covariance().matrix() for expansion in each]
    assert_allclose(np.tensordot(chances, covariances, 1), true_covariance, atol=1e-12)
    variances = [expansion.variances() for expansion in each]
    assert_allclose(chances @ variances, np.diag(true_covariance))
    assert list(each[0].index) == list(itertools.product(GROUPS.index, LEVELS["response"]))


@pytest.mark.parametrize("values", [VALUES, VALUES[:, 1]])
def test_the_gradient_is_that_of_the_totals(values):
    freq, covariate = np.array([3.0, 1, 2, 5]), np.array([0.1, -1, 2, 0.5])
    expansion = Expansion(GROUPS, freq, values, 1 + np.exp(covariate))
    up, down = (expansion.replicate(freq, 1 + np.exp(b * covariate)) for b in (1.00001, 0.99999))
    gradient = expansion.gradient((covariate * np.exp(covariate))[:, None])
    assert_allclose(gradient[:, 0], (up - down) / 2e-5, rtol=1e-7)


def test_an_infinite_weight_masks_only_the_totals_to_which_its_row_adds():
    weights = np.array([np.inf, np.inf, 2, 2])
    expansion = Expansion(GROUPS, np.array([0.0, 1, 1, 1]), VALUES, weights, LEVELS)
    totals = [2, -2, np.inf, 8]
    assert_array_equal(expansion.totals(), totals)
    assert_array_equal(expansion.variances(), [2, 2, np.inf, 32])
    assert_array_equal(expansion.gradient(weights[:, None])[:, 0], totals)
    assert_array_equal(expansion.by_unit(np.zeros(4, dtype=int), 1).toarray(), [totals])


def test_a_negative_value_leaves_no_least_total():
    counts = Expansion(GROUPS, np.ones(4), VALUES[:, 0], 1 / CHANCE).estimates({})
    assert (counts.kind, counts.default_interval, list(counts.seen)) == ("abundance", None, [2, 2])
    gains = Expansion(GROUPS, np.ones(4), VALUES[:, 1], 1 / CHANCE).estimates({})
    assert (gains.kind, gains.default_interval, gains.seen) == ("total", "wald", None)


def test_parts_by_unit_keep_an_empty_unit():
    expansion = Expansion(GROUPS, np.ones(4), VALUES[:, 1], np.full(4, 2.0))
    parts = expansion.by_unit(np.array([0, 0, 2, 2]), 3)
    assert_array_equal(parts.toarray(), [[5, 0], [0, 0], [-2, 8]])
    assert_array_equal(Expansion.largest_part(parts), [5, 8])
