"""The fit of a latent Gaussian field against quadrature, and the spline against R."""

import numpy as np
import pytest
from scipy import special, stats

from fishmod.likelihood.latent.cholesky import Cholesky
from fishmod.plugin import Draws, PenalisedSpline, fit_field

COUNTS = np.array([0.0, 1, 2, 9, 14, 3])


class PoissonLogNormal:
    """counts ~ Poisson(exp(x)), x ~ normal(1, exp(w)), w ~ normal(0, 1)."""

    band = (4, 1)

    def density(self, x, w):
        prior = -(((x - 1) ** 2).sum(axis=0) * np.exp(-2 * w[0]) + w[0] ** 2) / 2 - len(x) * w[0]
        return COUNTS @ x - np.exp(x).sum(axis=0) + prior

    def gradient(self, x, w):
        return COUNTS[:, None] - np.exp(x) - (x - 1) * np.exp(-2 * w[0])

    def information(self, x, w, *, definite):
        return np.diag(np.exp(x[:, 0]) + np.exp(-2 * w[0]))


def test_the_posterior_agrees_with_quadrature():
    x, w = np.linspace(-14, 5, 3000), np.linspace(-3, 3, 400)
    each = stats.poisson.pmf(COUNTS[:, None, None], np.exp(x))
    each = each * stats.norm.pdf(x, 1, np.exp(w)[:, None])
    of_w = special.softmax(np.log(each.sum(axis=2)).sum(axis=0) - w**2 / 2)
    of_x = np.einsum("w,iwx->ix", of_w, each / each.sum(axis=2, keepdims=True))

    posterior = fit_field(PoissonLogNormal(), np.zeros(6), [np.zeros(1)], np.random.default_rng(1))
    assert posterior.effective_size > 1000
    draws = Draws(np.vstack([posterior.x, posterior.w]).T, posterior.weights)
    for share in (0.05, 0.5, 0.95):
        exact = [np.interp(share, row.cumsum(), x) for row in of_x]
        exact.append(np.interp(share, of_w.cumsum(), w))
        errors = (draws.quantile(share) - exact) / np.sqrt(draws.covariance().diagonal())
        assert np.abs(errors).max() < 0.15


class TwoPeaks:
    """w lies near -3 or near 3, with odds of 1 to 3, and x follows it."""

    band = (1, 0)

    def density(self, x, w):
        of_w = np.logaddexp(-2 * (w[0] + 3) ** 2, np.log(3) - 2 * (w[0] - 3) ** 2)
        return of_w - (x[0] - w[0]) ** 2 / 2

    def gradient(self, x, w):
        return w[0] - x

    def information(self, x, w, *, definite):
        return np.ones((1, 1))


def test_each_peak_gets_its_share_once():
    starts = [np.array([start]) for start in (-2.0, 2.0, 3.5)]
    posterior = fit_field(TwoPeaks(), np.zeros(1), starts, np.random.default_rng(1))
    assert len(posterior.weights) == 2 * 8192
    assert posterior.weights @ (posterior.w[0] > 0) == pytest.approx(0.75, abs=0.005)
    assert posterior.weights @ posterior.x[0] == pytest.approx(1.5, abs=0.02)


def test_the_basis_is_that_of_r():
    # bs((1:10) / 11, knots = c(5, 9) / 11, Boundary.knots = 0:1, intercept = TRUE)[7, ]
    in_r = [0, 0.02469136, 0.349046, 0.5707071, 0.05555556, 0]
    np.testing.assert_allclose(PenalisedSpline([10]).basis[6], in_r, atol=1e-7)


def test_segments_have_curves_of_their_own():
    spline = PenalisedSpline([9, 1, 14])
    np.testing.assert_allclose(spline.basis.sum(axis=1), 1)
    assert spline.basis.shape == (24, 5 + 5 + 7)
    assert [len(spline.differences(2)), len(spline.differences(0, first_only=True))] == [11, 3]
    steps = np.repeat([2.0, 7.0, -1.0], [9, 1, 14])
    np.testing.assert_allclose(spline.basis @ spline.fitted_to(steps), steps, atol=1e-6)


@pytest.mark.parametrize(("leading", "width"), [(1, 0), (6, 2), (9, 3)])
def test_the_banded_factor_is_numpys(leading, width, rng):
    matrix = rng.normal(size=(9, 9))
    matrix[:leading, :leading] = np.triu(np.tril(matrix[:leading, :leading]), -width)
    matrix, columns = matrix + matrix.T + 15 * np.eye(9), rng.normal(size=(9, 3))
    factor, lower = Cholesky.of(matrix, leading, width), np.linalg.cholesky(matrix)
    np.testing.assert_allclose(factor.solve(columns), np.linalg.solve(matrix, columns))
    np.testing.assert_allclose(factor.solve_transposed(columns), np.linalg.solve(lower.T, columns))
    assert factor.log_determinant == pytest.approx(np.log(lower.diagonal()).sum())
    assert Cholesky.of(-matrix, leading, width) is None
