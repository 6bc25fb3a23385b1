"""Mark-recapture and removal by groups, over many sites, and where an assumption fails."""

import numpy as np
import pandas as pd
from scipy import special

import fishmod as fm
from designs.closed import histories
from scoring import sizes

SOUND = {"replicates": 1000}
FIELD = {"replicates": 1000, "field": True}


def captures(rng, logits, occasions, response=0.0):
    """``response`` is added to the logit of a fish once it has been caught."""
    caught = np.zeros((len(logits), occasions), dtype=bool)
    for j in range(occasions):
        chance = special.expit(logits + response * caught.any(axis=1))
        caught[:, j] = rng.random(len(logits)) < chance
    return caught


def five_samples(rng, spread=0.0, response=0.0):
    return histories(captures(rng, rng.normal(special.logit(0.2), spread, 500), 5, response))


@sizes("Huggins, by occasion", **SOUND, quick=True, equal_catchability=(0, 0))
@sizes("Huggins, by occasion", **FIELD, flags=("heterogeneity",), unequal_catchability=(0.8, 0))
@sizes("Huggins, by occasion", **FIELD, trap_shyness_ignored=(0, -0.7))
def by_occasion(rng, spread, response):
    fish = five_samples(rng, spread, response)
    return lambda: fm.Huggins("history ~ occasion", fish).fit(), 500


def candidates(fish, models):
    """A model without a finite estimate is left out, as an analyst would leave it."""
    fits = {}
    for terms in models:
        try:
            fits[terms] = fm.Huggins(f"history ~ {terms}", fish).fit()
        except fm.EstimationError:
            continue
    return fits


def best_model(fits):
    return fits[fm.compare(fits).index[0]]


PAIR = ("occasion", "occasion + marked")
FOUR = ("1", "marked", *PAIR)


@sizes("Huggins, best of two models", **FIELD, trap_shyness=(best_model, PAIR, -0.7))
@sizes("Huggins, average of two models", **FIELD, least=0.9, trap_shyness=(fm.average, PAIR, -0.7))
@sizes("Huggins, average of two models", **SOUND, no_trap_shyness=(fm.average, PAIR, 0))
@sizes("Huggins, average of four models", **FIELD, least=0.9, trap_shyness=(fm.average, FOUR, -0.7))
def several_models(rng, combined, models, response):
    fish = five_samples(rng, response=response)
    return lambda: combined(candidates(fish, models)), 500


def two_sexes(rng):
    sex = np.repeat(["female", "male"], [400, 250])
    length = rng.normal(np.where(sex == "female", 32, 28), 4).round()
    fish = histories(captures(rng, 0.08 * (length - 30) - 1.3, 5), sex=sex, length=length)
    return fish.assign(weight=1e-5 * fish.length**3), np.sum(1e-5 * length**3)


def by_sex(fish, total=None):
    return fm.Huggins("history ~ length + sex", fish).fit().by("sex", total=total)


@sizes("Huggins, groups", **SOUND, two_sexes=())
def huggins_groups(rng):
    fish, _ = two_sexes(rng)
    return lambda: by_sex(fish), {"female": 400, "male": 250}


@sizes("Huggins, ratio", **SOUND, two_sexes=())
def huggins_ratio(rng):
    fish, _ = two_sexes(rng)
    return lambda: by_sex(fish).ratio("female", "male"), 400 / 250


@sizes("Huggins, biomass", **SOUND, two_sexes=())
def huggins_biomass(rng):
    fish, biomass = two_sexes(rng)
    return lambda: by_sex(fish, "weight"), biomass


def many_sites(rng, count, chance, spread=0.0, passes=3):
    """The catches by site and pass, and the fish: log-normal between sites, with a mean of 40."""
    fish = np.ceil(rng.lognormal(np.log(40) - 0.32, 0.8, count)).astype(int)
    chances = special.expit(rng.normal(special.logit(chance), spread, count))
    left, catches = fish.copy(), []
    for _ in range(passes):
        catches.append(rng.binomial(left, chances))
        left -= catches[-1]
    return np.transpose(catches), fish


def site_by_site(catches):
    count, passes = catches.shape
    table = {"site": np.repeat(range(count), passes), "catch": catches.ravel()}
    return fm.Removal("catch ~ site", table)


@sizes("Removal, sum", replicates=1000, ten_sites=(10, 0.7, 3))
@sizes(
    "Removal, sum",
    replicates=500,
    field=True,
    flags=("biased_sum",),
    before="log_unseen",
    thirty_sites=(30, 0.5, 3),
    thirty_sites_of_five_passes=(30, 0.5, 5),
    a_hundred_sites=(100, 0.5, 3),
)
def sum_of_many_sites(rng, count, chance, passes):
    catches, fish = many_sites(rng, count, chance, passes=passes)
    return site_by_site(catches).fit, fish.sum()


@sizes("Removal, catches added", **SOUND, a_hundred_like_sites=(0,))
@sizes("Removal, catches added", **FIELD, a_hundred_unlike_sites=(0.5,))
def catches_added(rng, spread):
    catches, fish = many_sites(rng, 100, 0.5, spread)
    return fm.Removal("catch ~ 1", {"catch": catches.sum(axis=0)}).fit, fish.sum()


@sizes("Removal, groups", **SOUND, five_sites=())
def removal_groups(rng):
    catches, fish = many_sites(rng, 5, 0.5)
    return site_by_site(catches).fit, dict(enumerate(fish))


@sizes("Removal", **FIELD, unseen=True, flags=("poor_fit",), falling_catchability=())
def falling_catchability(rng):
    left, catch = 200, []
    for chance in (0.5, 0.4, 0.3):
        catch.append(rng.binomial(left, chance))
        left -= catch[-1]
    return fm.Removal("catch ~ 1", {"catch": catch}).fit, 200


def clumped_catches(rng):
    """Ten of sixty coves are fished. The marks have not mixed, so their share differs by cove."""
    fish = rng.integers(300, 700, 60)
    marks = rng.binomial(fish, rng.beta(6, 40, 60))
    coves = rng.choice(60, 10, replace=False)
    examined = rng.binomial(fish[coves], 0.2)
    recaptured = rng.hypergeometric(marks[coves], (fish - marks)[coves], examined)
    return pd.DataFrame({"n2": examined, "m2": recaptured}), marks.sum(), fish.sum()


@sizes("Petersen", **FIELD, unseen=True, clumped_catches_as_totals=())
def clumped_totals(rng):
    coves, marked, fish = clumped_catches(rng)
    counts = {"marked": marked, "examined": coves.n2.sum(), "recaptured": coves.m2.sum()}
    return fm.Petersen.from_counts(**counts).fit, fish


@sizes("Subareas", **FIELD, least=0.93, clumped_catches=())
def clumped_parts(rng):
    coves, marked, fish = clumped_catches(rng)
    return fm.Subareas("cbind(n2, m2) ~ 1", coves, marked=marked, n_areas=60).fit, fish


def three_lakes(rng):
    fish = {"a": 300, "b": 600, "c": 1500}
    lakes = [
        histories(captures(rng, np.full(size, -2.0), 5), lake=lake) for lake, size in fish.items()
    ]
    return pd.concat(lakes), fish


@sizes("Schnabel, groups", **SOUND, three_lakes=(True,))
@sizes("Schnabel, sum", **SOUND, before="log_unseen", three_lakes=(False,))
def schnabel_lakes(rng, each):
    caught, fish = three_lakes(rng)
    return fm.Schnabel("history ~ lake", caught).fit, fish if each else sum(fish.values())
