import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse

from fishmod.plugin import Covariance, distinct_rows, jacobian, redrawn_units


@given(st.integers(0, 10**6))
def test_every_form_agrees_with_the_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    a, b, f, j = (rng.normal(size=shape) for shape in [(2, 2), (3, 3), (5, 2), (4, 5)])
    blocks, d = [a @ a.T, b @ b.T], rng.random(5)
    parts = [
        Covariance.diagonal(d),
        Covariance.blocks(blocks),
        Covariance.low_rank(f, [1, -1]),
        Covariance.delta(f, blocks[0]) * 2,
        Covariance.shared(sparse.csr_array(f), [3, -2]),
    ]
    dense = np.diag(d) + linalg.block_diag(*blocks) + f @ (np.diag([4, -3]) + 2 * blocks[0]) @ f.T
    mapped = sum(parts[1:], parts[0]).transform(j)
    np.testing.assert_allclose(mapped.matrix(), j @ dense @ j.T, atol=1e-9)
    np.testing.assert_allclose(mapped.variances(), np.diag(j @ dense @ j.T), atol=1e-9)


def test_a_masked_row_spoils_only_what_includes_it():
    cov = Covariance.diagonal([1, np.nan, 4]) + Covariance.low_rank([1, np.inf, 1])
    variances = cov.transform([[1, 0, 1], [1, 1, 0]]).variances()
    assert variances[0] == 9
    assert np.isnan(variances[1])


def test_derivatives_hold_across_twenty_orders_of_magnitude():
    slopes = jacobian(np.log, [1e-9, 1e11], [2e-9, 1e8])
    np.testing.assert_allclose(slopes, np.diag([1e9, 1e-11]), rtol=1e-6)


def test_redrawn_units_give_the_unbiased_variance_of_a_total(rng):
    y, stratum = np.array([1.0, 9, 5, 2, 7, 4]), np.array([0, 1, 0, 1, 2, 1])
    totals = [y @ redrawn_units(rng, stratum) for _ in range(8000)]
    expected = 2 * np.var([1, 5], ddof=1) + 3 * np.var([9, 2, 4], ddof=1)
    np.testing.assert_allclose([np.mean(totals), np.var(totals)], [y.sum(), expected], rtol=0.04)


@given(st.integers(0, 10**6))
def test_distinct_rows_are_numpys(seed):
    matrix = np.random.default_rng(seed).integers(0, 2, (30, 70))[np.arange(60) % 30]
    first, codes = distinct_rows(matrix)
    np.testing.assert_array_equal(matrix[first], np.unique(matrix, axis=0))
    np.testing.assert_array_equal(matrix[first][codes], matrix)


def test_surveys_that_share_no_error_keep_a_covariance_in_blocks():
    rng = np.random.default_rng(1)
    loadings = np.kron(np.eye(20), np.ones((30, 12))) * rng.normal(size=(600, 240))
    loadings[7] = 0
    loadings, weights = rng.permutation(loadings), rng.uniform(1, 2, 240)
    shared = Covariance.shared(loadings, weights)
    assert shared.factors.size + shared.entries.nnz <= 20 * 30**2
    np.testing.assert_allclose(shared.matrix(), loadings * weights @ loadings.T, atol=1e-12)
