"""A toy plugin with every form of block: fish counted alive on each of a few occasions."""

import numpy as np
import pandas as pd
from scipy import stats

from fishmod.inference.resampling import Refitted
from fishmod.plugin import Covariance, Estimates, EstimationError, Likelihood, Model, Results

COUNTS = pd.DataFrame(
    {
        "lake": ["a"] * 4 + ["b"] * 4,
        "sex": ["f", "f", "m", "m"] * 2,
        "occasion": [1, 2] * 4,
        "released": [100, 80, 120, 90, 60, 50, 70, 40],
        "alive": [80, 48, 84, 45, 30, 35, 42, 20],
    }
)
LAKE = COUNTS[COUNTS["lake"] == "a"].drop(columns="lake")


class Coefficients(Results):
    def predict(self):
        return 1 / (1 + np.exp(-self.params))

    def _following(self, vector, record, resampling):
        return Coefficients(vector, record, resampling)


class Cohorts(Model):
    """The fish alive by sex and occasion, and binomial survival by the groups of a formula."""

    refits = 0
    profiles = 0

    def __init__(self, formula, data, *, survival="~ occasion"):
        super().__init__(formula, data)
        self.survival = survival
        self.frame = pd.DataFrame(data)

    def fit(self, dispersion=1.0):
        lakes = self.groups()
        return self.each_group(
            lakes, lambda i: _Lake(self, self.frame[lakes.codes == i], dispersion).results()
        )


class _Lake:
    def __init__(self, model, rows, dispersion):
        self.model, self.rows, self.dispersion = model, rows, dispersion
        if not rows["alive"].sum():
            raise EstimationError("No fish was seen alive.")
        levels = [name for name in model.survival.strip("~ ").split(" * ") if name != "1"]
        self.cells = rows.groupby(levels or np.zeros(len(rows)))
        self.index = self.cells.size().index if levels else None
        self.codes = self.cells.ngroup().to_numpy()
        self.released = self.cells["released"].sum().to_numpy()
        self.rates = self.cells["alive"].sum().to_numpy() / self.released
        self.cov = np.diag(self.dispersion * self.rates * (1 - self.rates) / self.released)

    def refit(self, rng):
        Cohorts.refits += 1
        return rng.binomial(self.released, self.rates) / self.released

    def of_rates(self, function, gradient, index, **rest):
        return Estimates(
            function(self.rates),
            {"binomial": Covariance.delta(gradient, self.cov)},
            index,
            resample=Refitted(self.refit, len(self.rates), lambda rates, _: function(rates)),
            **rest,
        )

    def exact(self, alpha):
        Cohorts.profiles += 1
        alive = self.rates * self.released
        dead = self.released - alive
        return stats.beta.ppf(alpha / 2, alive, dead + 1), stats.beta.isf(
            alpha / 2, alive + 1, dead
        )

    def fish(self, share):
        index = pd.MultiIndex.from_frame(self.rows[["sex", "occasion"]])
        released = self.rows["released"].to_numpy()
        gradient = released[:, None] * np.eye(len(self.rates))[self.codes]
        return self.of_rates(
            lambda rates: released * share(rates)[self.codes],
            gradient,
            index,
            separate=("occasion",),
        )

    def over(self, years: int, *, start: float = 1.0) -> Estimates:
        """Survival over several years."""
        if years < 1:
            raise EstimationError("Survival needs a year or more.")
        slopes = np.diag(start * years * self.rates ** (years - 1))
        return self.of_rates(lambda s: start * s**years, slopes, self.index, kind="probability")

    def simulate(self, rng):
        alive = rng.binomial(self.rows["released"], self.rates[self.codes])
        return _Lake(self.model, self.rows.assign(alive=alive), self.dispersion).results()

    def coefficients(self):
        logits = self.of_rates(
            lambda s: np.log(s / (1 - s)),
            np.diag(1 / (self.rates * (1 - self.rates))),
            pd.Index([f"cell {i}" for i in range(len(self.rates))]),
            kind="coefficient",
        )
        plain = self.model.results(logits, method="binomial", unit="Coefficients")
        return Coefficients(plain._analytic, plain._record)

    def results(self):
        same, rows = np.eye(len(self.rates)), self.rows
        own = {"kind": "probability", "intervals": {"exact": self.exact}}
        mean = same.mean(axis=0, keepdims=True)
        llf = stats.binom.logpmf(rows["alive"], rows["released"], self.rates[self.codes]).sum()
        nobs, data = rows["released"].sum(), [rows["alive"]]
        return self.model.results(
            self.fish(lambda rates: rates),
            method="binomial",
            formulas={"survival": self.model.survival},
            likelihood=Likelihood(llf, len(same), nobs, "toy", data, dispersion=self.dispersion),
            simulate=self.simulate,
            auxiliary={"tags": (5.0, 1.0)},
            tables={"survival": "rates", "hidden": "_exact", "counts": rows[["alive"]]},
            blocks={
                "rates": self.of_rates(np.copy, same, self.index, unit="Apparent survival", **own),
                "deaths": self.fish(lambda rates: 1 - rates),
                "logits": self.coefficients(),
                "over": self.over,
                "_exact": self.of_rates(np.copy, same, self.index, default_interval="exact", **own),
                "auxiliary": self.of_rates(
                    lambda s: mean @ s, mean, pd.Index(["mean survival"]), kind="probability"
                ),
            },
        )
