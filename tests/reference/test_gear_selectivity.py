"""Paired gear and gillnets, against SELECT, selfisher and TropFishR."""

import pytest

import fishmod as fm
from fishmod.plugin import silenced

PAIRED = "cbind(test, control) ~ length"


@pytest.fixture(autouse=True)
def _quiet():
    with silenced():
        yield


def with_errors(frame, name="{}", error="se_{}"):
    values = {name.format(label): value for label, value in frame["estimate"].items()}
    return values | {error.format(label): value for label, value in frame["se"].items()}


def of_fit(res):
    residuals = res.tables["residuals"]
    sums = {name: (residuals[name] ** 2).sum() for name in ("deviance", "pearson")}
    assert res.tests["statistic"][list(sums)].to_dict() == pytest.approx(sums)
    return {"loglik": res.llf, "aic": res.aic, "df": res.tests.loc["deviance", "df"], **sums}


@pytest.mark.cases("beyond/gear-selectivity", "mesh")
def test_gillnets(case):
    options, data = case.options, case.table()
    if "effort" in options:
        data["effort"] = data["mesh"].astype(str).map(options["effort"])
    model = fm.MeshSelectivity(
        options["formula"], data, curve=options["curve"], power=options["power"]
    )
    res = model.fit(variance=options["variance"])
    residuals = res.tables["residuals"]["deviance"].items()
    case.check(
        of_fit(res)
        | with_errors(res.summary_frame())
        | with_errors(res.composition().summary_frame(), "share[{}]", "se_share[{}]")
        | {f"deviance_residual[{length:g},{mesh:g}]": r for (length, mesh), r in residuals}
    )


@pytest.mark.cases("beyond/gear-selectivity", "paired")
def test_paired_gear(case):
    options = case.options
    curve = options.get("curve", "logistic")
    model = fm.CaptureModel(options["formula"], case.table(), split=options["split"], curve=curve)
    res = model.fit(variance=options["variance"])
    coefficients = res.summary_frame().rename({"Intercept": "(Intercept)"})
    case.check(
        of_fit(res)
        | res.params.to_dict()
        | with_errors(coefficients, "coef[{}]", "se[{}]")
        | with_errors(res.selectivity().summary_frame())
        | with_errors(res.auxiliary)
    )


@pytest.mark.cases("beyond/gear-selectivity", "paired_bootstrap")
def test_the_double_bootstrap(case):
    res = fm.CaptureModel(case.options["formula"], case.table(), split=case.options["split"]).fit()
    limits = res.bootstrap(999, seed=1, progress=False).selectivity().conf_int().stack()
    case.check({f"{end}_{measure}": value for (measure, end), value in limits.items()})


def test_the_haddock_reject_an_equal_split_and_run_to_an_infinite_kappa(shared):
    haddock = shared("gear-selectivity/pope_haddock.csv")
    free, equal = (fm.CaptureModel(PAIRED, haddock, split=each).fit() for each in ("~ 1", 0.5))
    test = free.lr_test(equal)
    assert (round(test.statistic, 1), test.df) == (21.2, 1)
    richards = fm.CaptureModel(PAIRED, haddock, split="~ 1", curve="richards").fit()
    assert "not_identified" in {each.code for each in richards.diagnostics}
    assert richards.bse.isna().all()
