"""The likelihood engine's search and differences against scipy's and statsmodels'."""

from measuring import seconds  # isort: skip
import numpy as np
from scipy import optimize, special
from statsmodels.tools.numdiff import approx_hess3

from fishmod.likelihood.differences import differenced
from fishmod.plugin import find_maximum, profile_limits, whitening

FALL = special.ndtri(0.975) ** 2 / 2


def logistic(rows=500, columns=10):
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(rows), rng.normal(size=(rows, columns - 1))])
    x = x @ whitening(x, [""] * columns)
    y = rng.random(rows) < special.expit(x @ rng.normal(0, 0.4, columns))

    def objective(params):
        eta = x @ params
        p = special.expit(eta)
        return np.sum(y * eta + special.log_expit(-eta)), (y - p) @ x, (x.T * p * (1 - p)) @ x

    return objective, np.zeros(columns)


def by_scipy(objective, start, method="trust-exact", **options):
    last = {}

    def terms(params):
        if not np.array_equal(last.get("at"), params):
            last.update(at=params.copy(), terms=objective(params))
        return last["terms"]

    if method == "trust-exact":
        options["hess"] = lambda at: terms(at)[2]
    return optimize.minimize(
        lambda at: -terms(at)[0], start, jac=lambda at: -terms(at)[1], method=method, **options
    )


def profile_by_scipy(objective, best):
    def excess(value):
        held = {"type": "eq", "fun": lambda at: at[1] - value, "jac": lambda at: np.eye(len(at))[1]}
        fit = by_scipy(objective, best.params, "SLSQP", constraints=held, tol=1e-10)
        return best.llf + fit.fun - FALL

    centre, se = best.params[1], best.cov[1, 1] ** 0.5
    return [optimize.brentq(excess, centre, centre + side * se, xtol=1e-7) for side in (-4, 4)]


def ridge(params):
    """Only the product of two rates is known, so the least eigenvalue should be 0."""
    both = special.expit(params).prod()
    return 300 * np.log(both) + 700 * np.log1p(-both)


if __name__ == "__main__":
    objective, start = logistic()
    ours, best = seconds(lambda: find_maximum(objective, start), 50)
    peer, other = seconds(lambda: by_scipy(objective, start), 50)
    gap = np.abs(best.params - other.x).max()
    print(f"search: {ours:.5f} s, {peer / ours:.1f} times as fast as trust-exact (gap {gap:.0e})")

    def second(params):
        return params[1], np.eye(len(params))[1]

    ours, limits = seconds(lambda: profile_limits(best, second, 0.05), 20)
    peer, others = seconds(lambda: profile_by_scipy(objective, best), 20)
    gap = np.abs(np.subtract(limits, others)).max()
    print(f"profile: {ours:.5f} s, {peer / ours:.1f} times as fast as SLSQP (gap {gap:.0e})")

    stuck = by_scipy(differenced(lambda b: b[0] ** 2 - b[0] ** 4), np.zeros(1))
    print(f"b^2 - b^4 from 0: trust-exact ends at {stuck.x[0]:g}, success {stuck.success}")
    at = find_maximum(ridge, np.array([1.0, -0.5])).params
    for name, matrix in (
        ("ours", differenced(ridge)(at)[2]),
        ("approx_hess3", approx_hess3(at, ridge)),
    ):
        least, most = np.sort(np.abs(np.linalg.eigvalsh(matrix)))
        print(f"false information on a ridge, {name}: {least / most:.0e} of the true")
