"""The search and the profile limits, on surfaces whose answers are known by algebra."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from fishmod.plugin import find_maximum, maximise, maximise_smooth, profile_limits

FALL = stats.chi2.ppf(0.95, 1) / 2


def binomial(k, n):
    k, n = np.array(k, float), np.array(n, float)
    return lambda eta: np.sum(k * special.log_expit(eta) + (n - k) * special.log_expit(-eta))


def coefficient(i):
    return lambda params: (params[i], np.eye(len(params))[i])


@pytest.mark.parametrize("search", [maximise_smooth, find_maximum])
@pytest.mark.parametrize(
    ("llf", "start", "peak"),
    [
        (lambda b: b[0] ** 2 - b[0] ** 4, [0.0], [0.5**0.5]),
        (lambda b: b[0] ** 4 - b[0] ** 6, [0.0], [(2 / 3) ** 0.5]),
        (lambda b: b[0] ** 3 - b[0] ** 4, [0.0], [0.75]),
        (lambda b: 1e4 * b[0] ** 2 - 1e6 * b[0] ** 4, [0.0], [0.005**0.5]),
        (lambda b: b[0] ** 2 - b[0] ** 4 - b[1] ** 2, [0.0, 1.0], [0.5**0.5, 0]),
        (lambda b: -(abs(b[0] - 3) ** 2), [0.0], [3]),
        (lambda b: -((abs(b[0]) - 2) ** 2) - (b[0] - 2) ** 2, [0.5], [2]),
        (lambda b: abs(b[0]) - b[0] ** 2, [0.2], [0.5]),
        (lambda b: -((b[0] - 3) ** 2) - 2 * max(abs(b[0]), 1), [0.0], [2]),
        (lambda b: stats.norm.logpdf(1.5, b[0]), [0.0], [1.5]),
        (lambda b: -special.betaln(b[0], 1) - b[0] / 4, [1.0], [4]),
        (lambda b: -((float(b[0]) - 1) ** 2), [0.0], [1]),
    ],
)
def test_the_search_ends_on_a_peak(search, llf, start, peak):
    best = search(llf, np.array(start))
    assert best.converged
    np.testing.assert_allclose(np.abs(best.params), peak, atol=1e-6)


@pytest.mark.parametrize(
    "llf",
    [
        lambda b: b[0] ** 2 + b[1] ** 2,
        lambda b: b[0] * b[1],
        lambda b: -((b[0] + b[1] - 1) ** 2),
        lambda b: -np.exp(-b[0]) - b[1] ** 2,
        lambda b: np.nan * b[0],
    ],
    ids=["minimum", "saddle", "ridge", "boundary", "undefined"],
)
def test_what_is_no_peak_has_not_converged(llf):
    assert not maximise_smooth(llf, np.zeros(2)).converged
    assert not find_maximum(llf, np.zeros(2)).is_peak


def test_a_minimum_with_its_true_information_has_not_converged():
    assert not maximise(lambda b: (b @ b, 2 * b, -2 * np.eye(1)), np.zeros(1)).converged


def test_exact_slopes_serve_a_parameter_on_a_tiny_scale():
    best = maximise_smooth(lambda b: 30 * np.log(b[0]) - 1e4 * b[0], np.array([0.001]))
    np.testing.assert_allclose([best.params[0], best.cov()[0, 0]], [0.003, 0.003**2 / 30], 1e-5)


@pytest.mark.parametrize("size", [10, 1e3, 1e6])
def test_a_curved_ridge_fixes_the_product_alone(size):
    def llf(eta):
        both = special.expit(eta).prod()
        return size * (0.3 * np.log(both) + 0.7 * np.log1p(-both))

    best = find_maximum(llf, np.array([1.0, -0.5]))
    rates = special.expit(best.params)
    assert best.converged
    assert not best.on_boundary
    assert rates.prod() == pytest.approx(0.3)
    assert best.curvature.undetermined(np.vstack([np.eye(2), 1 - rates])).tolist() == [1, 1, 0]
    assert (1 - rates) @ best.cov @ (1 - rates) == pytest.approx(0.7 / (0.3 * size), rel=1e-5)


def test_the_higher_of_two_peaks_is_kept():
    def llf(b):
        return np.logaddexp(-((b[0] + 3) ** 2), 1 - (b[0] - 3) ** 2)

    assert find_maximum(llf, [-2.0], [2.0], [-4.0]).params == pytest.approx(3)


@pytest.mark.parametrize(("k", "n"), [(3, 10), (1, 500), (4000, 9000), (12, 12), (0, 7), (1, 1)])
def test_profile_limits_of_one_rate(k, n):
    llf = binomial([k], [n])
    best = find_maximum(llf, np.zeros(1))
    top = special.xlogy(k, k / n) + special.xlogy(n - k, 1 - k / n)
    middle = np.clip(special.logit(k / n), -30, 30)

    def root(end):
        return optimize.brentq(lambda eta: llf(eta) - top + FALL, middle, end)

    expected = root(-30) if k else -np.inf, root(30) if k < n else np.inf
    np.testing.assert_allclose(profile_limits(best, coefficient(0), 0.05), expected, atol=2e-5)


@pytest.mark.parametrize("seed", range(12))
def test_profile_limits_of_a_product_of_rates(seed):
    """Small samples, so that rates lie on a boundary at the fit or reach one along the profile."""
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 25, 2)
    k = np.maximum(rng.binomial(n, [0.93, 0.7]), 1)
    best = find_maximum(binomial(k, n), np.zeros(2))

    def log_product(eta):
        return special.log_expit(eta).sum(), special.expit(-eta)

    def fall(product):
        first = np.linspace(product, 1, 20_001)
        rates = np.column_stack([first, product / first])
        llf = special.xlogy(k, rates) + special.xlogy(n - k, 1 - rates)
        return best.llf - llf.sum(axis=1).max()

    lower, upper = np.exp(profile_limits(best, log_product, 0.05, unit=0.3))
    assert fall(lower) == pytest.approx(FALL, abs=1e-4)
    if (k < n).any():
        assert fall(upper) == pytest.approx(FALL, abs=1e-4)


def test_a_quantity_on_a_straight_ridge_has_no_limits():
    best = find_maximum(lambda b: -((b[0] + b[1] - 1) ** 2), np.zeros(2))
    assert profile_limits(best, coefficient(0), 0.05) == (-np.inf, np.inf)


def test_overdispersion_widens_a_normal_profile_by_its_root():
    best = find_maximum(lambda b: -((b[0] - 1) ** 2) / 2, np.zeros(1))
    limits = profile_limits(best, coefficient(0), 0.05, dispersion=4)
    np.testing.assert_allclose(limits, stats.norm.interval(0.95, 1, 2), atol=1e-6)


@pytest.mark.parametrize("occasions", [2, 3, 6, 10])
@pytest.mark.parametrize("animals", [3, 15, 400, 3000])
def test_rounding_near_a_boundary_ends_the_search_there(occasions, animals):
    """No recaptures, with 1 - (1 - p)^k written so that it loses its digits as p falls."""

    def llf(eta):
        p = special.expit(eta[0])
        return animals * np.log(p * (1 - p) ** (occasions - 1) / (1 - (1 - p) ** occasions))

    best = find_maximum(llf, np.zeros(1))
    assert best.converged
    assert best.on_boundary
