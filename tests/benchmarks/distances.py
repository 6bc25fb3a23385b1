"""Detection functions, formula and tests included, on a survey the size of Distance's amakihi."""

from measuring import seconds  # isort: skip
import numpy as np
import pandas as pd
from scipy import optimize

import fishmod as fm

WIDTH, POINTS, DETECTIONS = 82.5, 267, 1243


def simulated():
    rng, animals = np.random.default_rng(1), 6000
    points = pd.DataFrame({"transect": range(POINTS), "stratum": np.arange(POINTS) % 7})
    seen = pd.DataFrame(
        {
            "transect": rng.integers(POINTS, size=animals),
            "distance": WIDTH * np.sqrt(rng.random(animals)),
            "observer": rng.choice(["A", "B", "C"], animals),
            "minutes": rng.integers(0, 300, animals),
        }
    )
    sigma = np.exp(3.2 + 0.5 * (seen.observer == "B") - 0.0009 * seen.minutes)
    detected = rng.random(animals) < -np.expm1(-((seen.distance / sigma) ** -2.4))
    return seen[detected][:DETECTIONS], points


def fit(seen, points, **inputs):
    design = {"transects": points, "width": WIDTH, "distance_unit": 0.01}
    return fm.PointTransect("distance ~ stratum", seen, **design, **inputs).fit()


def baseline(seen):
    """The same likelihood by BFGS, with 200 Gauss-Legendre nodes for each detection's integral."""
    terms = [np.ones(len(seen)), seen.observer == "B", seen.observer == "C", seen.minutes / 100]
    matrix, distance = np.column_stack(terms), seen.distance.to_numpy()[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(200)

    def minus_llf(params):
        sigma, shape = np.exp(matrix @ params[:-1])[:, None], np.exp(params[-1])

        def density(t):
            return -t * np.expm1(-((t / sigma) ** -shape))

        integral = density(WIDTH * (nodes + 1) / 2) @ weights * WIDTH / 2
        return -np.log(density(distance)[:, 0] / integral).sum()

    return -optimize.minimize(minus_llf, [3.8, 0, 0, 0, np.log(2.5)]).fun


if __name__ == "__main__":
    seen, points = simulated()
    model = {"capture": "~ observer + minutes"}
    ours, res = seconds(lambda: fit(seen, points, curve="hazard_rate", **model))
    plain, llf = seconds(lambda: baseline(seen), 1)
    print(
        f"Hazard rate with covariates, {len(seen):,} detections: {ours:.3f} s (target 2), "
        f"{plain / ours:.0f} times as fast as the bare likelihood by BFGS ({plain:.2f} s); "
        f"log-likelihoods {res.llf:.4f} and {llf:.4f}"
    )
    took, _ = seconds(lambda: fit(seen, points, **model))
    print(f"Half-normal, with its check by the hazard rate: {took / ours:.1f} times as long")
    took, _ = seconds(lambda: res.bootstrap(100, seed=1).bse, 1)
    print(f"100 bootstrap replicates of the hazard rate: {took:.1f} s, {took / ours:.0f} fits")
