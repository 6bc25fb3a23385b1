"""Removal at many sites with a shared capture model, each fish caught or missed on its own."""

import numpy as np
import pandas as pd
from scipy import special

import fishmod as fm
from scoring import sizes

# Limits in whole fish, with one more imagined, cover more than they claim.
WHOLE_FISH = {"field": True, "most": 1.0}


def fished(rng, sites, mean, p, passes=(3,), sigma=0.0, first=0.0, slope=0.0):
    """The fish caught, the passes fished, and each site's number of fish.

    Abundance is log-normal between sites. Logit p falls by 0.3 per standard deviation of width,
    and rises by ``slope`` per standard deviation of length and by ``first`` on a first pass.
    """
    present = rng.poisson(mean * rng.lognormal(-0.32, 0.8, sites))
    width, count = rng.standard_normal(sites), np.resize(passes, sites)
    site = np.repeat(np.arange(sites), present)
    length = rng.standard_normal(len(site)).round(1)
    logit = (special.logit(p) - 0.3 * width + rng.normal(0, sigma, sites))[site] + slope * length
    occasion = np.zeros(len(site), dtype=int)
    for number in range(1, count.max() + 1):
        hit = rng.random(len(site)) < special.expit(logit + first * (number == 1))
        occasion[hit & (occasion == 0) & (number <= count[site])] = number
    fish = pd.DataFrame({"site": site, "occasion": occasion, "length": length})[occasion > 0]
    at, number = np.nonzero(np.arange(count.max()) < count[:, None])
    listed = pd.DataFrame({"site": at, "occasion": number + 1, "width": width[at]})
    return fish, listed, present


def model(rng, design, capture):
    fish, passes, present = fished(rng, **design)
    if "length" in capture:
        return lambda: fm.Removal("~ site", fish, passes=passes, capture=capture).fit(), present
    counts = np.zeros((len(present), passes.occasion.max() + 1), dtype=int)
    np.add.at(counts, (fish.site, fish.occasion), 1)
    table = passes.assign(catch=counts[passes.site, passes.occasion])
    return lambda: fm.Removal("catch ~ site", table, capture=capture).fit(), present


SMALL = {"sites": 6, "mean": 20, "p": 0.4}
TYPICAL = {"sites": 30, "mean": 40, "p": 0.5}
HUNDRED = {"sites": 100, "mean": 30, "p": 0.5}
SOME_ONCE = TYPICAL | {"passes": (1, 3, 3)}
UNLIKE = SOME_ONCE | {"sigma": 0.5}
EFFECT = "~ width + (1 | site)"


@sizes(
    "Removal, shared capture",
    replicates=1000,
    most=0.99,
    small=(SMALL,),
    typical=(TYPICAL,),
    a_hundred_sites=(HUNDRED,),
    a_hundred_small_sites=(HUNDRED | {"mean": 8},),
)
@sizes(
    "Removal, shared capture",
    replicates=500,
    most=0.99,
    large=(HUNDRED | {"sites": 1000},),
    a_better_first_pass=(SOME_ONCE | {"p": 0.45, "first": 0.4}, "~ width + first_pass"),
    fish_by_length=(SOME_ONCE | {"slope": 0.4}, "~ width + length"),
)
@sizes(
    "Removal, shared capture, site effect",
    replicates=500,
    field=True,
    least=0.93,
    thirty_unlike_sites=(UNLIKE, EFFECT),
)
@sizes(
    "Removal, shared capture, site effect",
    replicates=2000,
    field=True,
    least=0.93,
    a_hundred_unlike_sites=(HUNDRED | {"sigma": 0.5}, EFFECT),
)
@sizes(
    "Removal, shared capture, site effect",
    replicates=300,
    field=True,
    least=0.93,
    flags=("biased_sum",),
    a_thousand_unlike_sites=(UNLIKE | {"sites": 1000}, EFFECT),
)
@sizes(
    "Removal, shared capture, effect left out",
    replicates=500,
    field=True,
    flags=("sites_differ",),
    a_hundred_unlike_sites=(HUNDRED | {"sigma": 0.5},),
)
def total(rng, design, capture="~ width"):
    fit, present = model(rng, design, capture)
    return fit, present.sum()


@sizes(
    "Removal, shared capture, each site",
    replicates=300,
    before="log_unseen",
    **WHOLE_FISH,
    a_third_fished_once=(SOME_ONCE,),
    unlike_sites=(UNLIKE, EFFECT),
)
def each_site(rng, design, capture="~ width"):
    fit, present = model(rng, design, capture)
    return fit, {site: count for site, count in enumerate(present) if count}


@sizes("Removal, shared capture, bootstrap", replicates=200, most=0.99, thirty_sites=(TYPICAL,))
def bootstrapped(rng, design):
    fit, present = model(rng, design, "~ width")
    return lambda: fit().by().bootstrap(99, seed=int(rng.integers(2**32))), present.sum()
