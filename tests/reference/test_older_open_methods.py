"""Catch curves, two releases and the triple catch, against R and independent computation."""

import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")


def catch_curve_values(res):
    others = res.auxiliary
    return {
        "survival": res.estimate,
        "se": res.se,
        "se_Z": others.loc["Z", "se"],
        **others["estimate"],
    }


@pytest.mark.cases("beyond/open-populations", "chapman_robson", "heincke", "truncated")
def test_catch_curve(case):
    in_fit = fm.CatchCurve("catch ~ 1", case.table()).fit(method=case.method, **case.options)
    case.check(catch_curve_values(in_fit))
    ages = {name: age for name, age in case.options.items() if name.endswith("_age")}
    rest = {name: value for name, value in case.options.items() if name not in ages}
    in_constructor = fm.CatchCurve("catch ~ 1", case.table(), **ages).fit(case.method, **rest)
    case.check(catch_curve_values(in_constructor))


@pytest.mark.cases("beyond/open-populations", "ricker")
def test_two_releases(case):
    res = fm.TwoReleases(f"cbind({', '.join(case.data)}) ~ 1", case.table()).fit(case.method)
    case.check({"survival": res.estimate, "se": res.se})


@pytest.mark.cases("beyond/open-populations", "triple_catch")
def test_triple_catch(case):
    res = fm.TripleCatch(f"cbind({', '.join(case.data)}) ~ 1", case.table()).fit(case.method)
    case.check({"N": res.estimate, "se": res.se, **res.auxiliary["estimate"]})


def test_ages_left_out_do_not_count_in_the_degrees_of_freedom(shared):
    """FSA gives 0.115 with the young ages in the table, and 0.141 without them."""
    trout = shared("open-populations/brook_trout_tobin.csv")
    for table in (trout, trout[trout.age >= 2]):
        res = fm.CatchCurve("catch ~ 1", table, first_age=2).fit()
        assert res.auxiliary.loc["Z", "se"] == pytest.approx(0.135, abs=5e-4)


def test_heinckes_error_of_mortality_is_that_of_the_delta_method(shared):
    """fishmethods gives 0.043, from (1 - S)^2 in place of 1 - S."""
    bass = shared("open-populations/rock_bass_cayuga.csv")
    res = fm.CatchCurve("catch ~ 1", bass, first_age=6).fit("heincke")
    assert res.auxiliary.loc["Z", "se"] == pytest.approx(0.062, abs=5e-4)
