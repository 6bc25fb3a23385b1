import re

import pytest

import fishmod as fm


def totals(res, case, interval=None):
    lower, upper = res.interval(case.alpha, interval)
    found = {"N": res.estimate, "se": res.se, "lower": lower, "upper": upper}
    if "by" in case.options:
        groups = res.by(case.options["by"])
        found |= {f"N[{label}]": value for label, value in groups.params.items()}
        found |= {f"se[{label}]": value for label, value in groups.bse.items()}
    return found


def petersen(case, method):
    table = case.table()
    if "subset" in case.options:
        table = table.query(case.options["subset"])
    left = "cbind(n1, n2, m2)" if "n1" in table else "cbind(first, second)"
    formula = f"{left} ~ {case.options.get('by', 1)}"
    return fm.Petersen(formula, table, replacement=case.options.get("replacement", False)).fit(
        method
    )


def huggins(case, right):
    formula = "cbind(first, second) " + re.sub(r"\btime\b", "occasion", right)
    return fm.Huggins(formula, case.table()).fit()


@pytest.mark.cases("petersen", "chapman", "petersen", "bailey")
def test_three_counts(case):
    case.check(totals(petersen(case, case.method), case, case.options.get("interval")))


@pytest.mark.cases("petersen", "adjust")
def test_outside_corrections(case):
    retention, catchable = (fm.Uncertain(*case.options[k]) for k in ("retention", "catchable"))
    res = petersen(case, case.options["estimator"]).scale(retention / catchable)
    case.check(totals(res, case))


@pytest.mark.cases("petersen", "conditional")
def test_conditional_likelihood(case):
    res = huggins(case, case.options["p"])
    interval = case.options.get("interval")
    found = totals(res, case, "log_wald" if interval == "lognormal" else interval)
    if "total" in case.options:
        summed = res.by(total=case.options["total"])
        found |= {"total": summed.estimate, "total_se": summed.se}
    case.check(found | {"loglik": res.llf, "aicc": res.aicc, "n_params": len(res.capture.params)})


@pytest.mark.cases("petersen", "model_average")
def test_model_average(case):
    fits = {i: huggins(case, right) for i, right in enumerate(case.options["models"])}
    ranked = fm.compare(fits)
    found = {f"{name}[{i}]": ranked.loc[i, name] for name in ("aicc", "weight") for i in fits}
    case.check(found | totals(fm.average(fits), case))


@pytest.mark.cases("multi-sample", "huggins")
def test_huggins(case):
    covariates = case.table("occasion_data") if "occasion_data" in case.options else None
    model = fm.Huggins("history " + case.options["formula"], case.table(), covariates=covariates)
    res = model.fit(information=case.options["information"])
    found = totals(res, case) | {"loglik": res.llf, "aic": res.aic}
    found |= {f"coef[{name}]": value for name, value in res.capture.params.items()}
    case.check(found | {f"se[{name}]": value for name, value in res.capture.bse.items()})


def test_length_in_millimetres_changes_nothing(shared):
    pike = shared("petersen/mille_lacs_pike.csv").eval("length = length * 25.4")
    res = fm.Huggins("cbind(first, second) ~ occasion * (length + I(length^2))", pike).fit()
    assert (res.estimate, res.se) == pytest.approx((59207.47515, 9364.248272), rel=1e-6)
