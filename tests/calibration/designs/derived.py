"""What users derive from separate experiments: groups, sums, multiples, ratios and shares."""

import numpy as np

import fishmod as fm
from scoring import sizes

CARRIED = {"replicates": 1000}


def lakes(rng, fish, handled):
    fish = np.array(fish)
    counts = {
        "n1": handled,
        "n2": handled,
        "m2": rng.hypergeometric(handled, fish - handled, handled),
    }
    return fm.Petersen("cbind(n1, n2, m2) ~ lake", {"lake": range(len(fish)), **counts})


def sites(rng, fish, chances):
    catches = [
        np.bincount(rng.geometric(p, size), minlength=4)[1:4]
        for size, p in zip(fish, chances, strict=True)
    ]
    data = {"site": np.repeat(range(len(fish)), 3), "catch": np.ravel(catches)}
    return fm.Removal("catch ~ site", data)


def measured_factor(rng):
    """A true factor of 1, measured with a CV of 5%."""
    value = rng.lognormal(0, 0.05)
    return fm.Uncertain(value, se=0.05 * value)


@sizes("Petersen, sum", before="log_unseen", **CARRIED, two_lakes=(2,), twenty_lakes=(20,))
def sum_of_lakes(rng, count):
    return lakes(rng, [1000] * count, 100).fit, 1000 * count


@sizes("Petersen, scaled", before="lognormal", most=0.985, **CARRIED, five_recaptures=())
def scaled_lake(rng):
    model, factor = lakes(rng, [2000], 100), measured_factor(rng)
    return lambda: model.fit().scale(factor), 2000


@sizes("Petersen, ratio", before="log_wald", **CARRIED, two_lakes=())
def ratio_of_lakes(rng):
    model = lakes(rng, [1500, 600], 120)
    return lambda: model.fit().ratio(0, 1), 2.5


@sizes("Petersen, difference", before="wald", **CARRIED, two_lakes=())
def difference_of_lakes(rng):
    model = lakes(rng, [1500, 600], 120)
    return lambda: model.fit().difference(0, 1), 900


@sizes("Petersen, derived share", before="wald", **CARRIED, two_lakes=())
def share_of_lakes(rng):
    model = lakes(rng, [1500, 600], 120)
    return lambda: model.fit().derive(lambda n: n[0] / (n[0] + n[1])), 1500 / 2100


@sizes(
    "Removal, scaled",
    before="lognormal",
    quick=True,
    **CARRIED,
    a_fifth_caught_per_pass=(0.2,),
    three_tenths_caught_per_pass=(0.3,),
)
def scaled_site(rng, p):
    model, factor = sites(rng, [100], [p]), measured_factor(rng)
    return lambda: model.fit().scale(factor), 100


@sizes("Removal, one site", before="log_unseen", **CARRIED, beside_an_empty_one=())
def beside_an_empty_site(rng):
    return sites(rng, [100, 0], [0.25, 0.25]).fit, {0: 100}


@sizes("Removal, sum", before="log_unseen", **CARRIED, three_sites=())
def sum_of_sites(rng):
    return sites(rng, [150, 60, 30], [0.35, 0.5, 0.6]).fit, 240


@sizes(
    "Removal, bootstrap",
    field=True,
    flags=("bootstrap_narrow",),
    replicates=500,
    a_fifth_caught_per_pass=(100, 0.2),
)
def bootstrapped_site(rng, fish, p):
    model = sites(rng, [fish], [p])
    return lambda: model.fit().bootstrap(99, seed=rng, progress=False), fish


sizes("Removal, bootstrap", replicates=500, half_of_many_caught_per_pass=(500, 0.5))(
    bootstrapped_site
)
