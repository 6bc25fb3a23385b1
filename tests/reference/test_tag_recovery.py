import pytest
from scipy import stats

import fishmod as fm
import fishmod_pooling
from fishmod_tag_recovery import RecoveryTable


def model(case):
    options, table = case.options, case.table()
    inputs = {
        key: options[key]
        for key in ("row_groups", "column_groups", "row_pooling")
        if key in options
    }
    if inputs:
        return fm.PooledRecovery("~ stratum", table, **inputs)
    covariates = options.get("covariates") and table[["stratum"]][:-1].assign(
        **options["covariates"]
    )
    return fm.TagRecovery(options.get("formula", "~ stratum"), table, covariates=covariates)


def fit(case, method, **options):
    return model(case).fit(method, **options)


def pooled(case):
    return fit(case, "chapman").tables["pooled"]


def outcome(test):
    return {"chi2": test.statistic, "df": test.df, "p_value": test.pvalue}


def sizes(res):
    found = {"N": res.estimate, "se_N": res.se}
    for stage, letter, rate in (
        ("tagging", "U", "capture_prob"),
        ("recovery", "V", "recovery_prob"),
    ):
        if stage in res.tables:
            strata = res.tables[stage]
            found |= {letter: strata["untagged"], f"se_{letter}": strata["untagged_se"]}
            found[rate], found[f"N_{stage}"] = strata["probability"], strata["size"]
            found[f"{letter}_total"] = res.auxiliary.loc["untagged fish", "estimate"]
    if "goodness_of_fit" in res.tests.index:
        test = res.tests.loc["goodness_of_fit"]
        found |= {"gof_chi2": test["statistic"], "gof_df": test["df"]}
    return found


@pytest.mark.cases("tag-recovery", "least_squares")
def test_least_squares(case):
    options = {key: value for key, value in case.options.items() if not key.endswith("_groups")}
    case.check(sizes(fit(case, "least_squares", **options)))


@pytest.mark.cases("tag-recovery", "petersen", "chapman")
def test_pooled_estimators(case):
    case.check(sizes(fit(case, case.method)))


@pytest.mark.cases("tag-recovery", "schaefer")
def test_schaefer(case):
    res = fit(case, "schaefer")
    found = {"N_tagging": res.params, "N_recovery": res.tables["recovery"]["size"]}
    case.check(found | {"N": res.estimate, "se_N": res.se})


@pytest.mark.cases("tag-recovery", "darroch")
def test_darroch(case):
    res = fit(case, "darroch")
    found = sizes(res) | {
        "migration": res.tables["migration"],
        "se_migration": res.tables["migration_se"],
    }
    found |= {f"se_N_{name}": fit(case, "darroch", variance=name).se for name in ("cj19", "cj20")}
    case.check(
        found | {"se_N_recovery_cj22": fit(case, "darroch", variance="cj20", target="recovery").bse}
    )


@pytest.mark.cases("tag-recovery", "darroch_constrained")
def test_survival_constraints(case):
    res = fit(case, case.method, contrasts=case.options["A"][:-1])
    case.check(sizes(res) | {"se_V_total": res.se, **res.tables["survival"]})


@pytest.mark.cases("tag-recovery", "replicates")
def test_subgroups(case):
    parts = [(part["recovered"], part["released"]) for part in case.options["subgroups"]]
    table = RecoveryTable(*RecoveryTable.from_frame(pooled(case)).counts, subgroups=parts)
    res = fm.TagRecovery("~ stratum", table).fit("replicates")
    assert res.interval()[1] == pytest.approx(
        res.estimate + stats.t.ppf(0.975, case.expected["df"]) * res.se
    )
    case.check(
        sizes(res) | {"df": res._total.df[0], "estimates": res.tables["subgroups"]["estimate"]}
    )


@pytest.mark.cases("tag-recovery", "ml")
def test_maximum_likelihood(case):
    res = fit(case, "ml")
    found = sizes(res) | {"loglik": res.llf, "aic": res.aic, "n_params": res.aic / 2 + res.llf}
    if res.capture is not None:
        found |= {"coef": res.capture.params, "se_coef": res.capture.bse}
    case.check(found | {"deviance": res.tests.loc["deviance", "statistic"]})


@pytest.mark.cases(
    "tag-recovery", "test_complete_mixing", "test_equal_recovery", "test_equal_marking"
)
def test_mixing(case):
    case.check(outcome(fit(case, "petersen").tests.loc[case.method.removeprefix("test_")]))


@pytest.mark.cases(
    "tag-recovery", "test_rows_proportional", "test_rows_equal", "test_columns_proportional"
)
def test_merging(case):
    table = RecoveryTable.from_frame(pooled(case))
    strata = (
        table.tagging[case.options["rows"]]
        if "rows" in case.options
        else table.recovery[case.options["columns"]]
    )
    case.check(outcome(getattr(fishmod_pooling, case.method)(table, strata)))


@pytest.mark.cases("tag-recovery", "autopool")
def test_thresholds(case):
    model = fm.PooledRecovery(
        "~ stratum", case.table(), row_groups="threshold", column_groups="threshold"
    )
    groups = model.fit("chapman").tables["pooling"].groupby("stage")["group"]
    names = {"tagging": "row_groups", "recovery": "column_groups"}
    case.check({names[stage]: labels.factorize()[0] + 1 for stage, labels in groups})


@pytest.mark.parametrize(
    "name",
    [
        "conne-1991",
        "conne-1992",
        "harrison-2011",
        "schaefer-sockeye",
        "schaefer-sockeye-4x4",
        "fraser-pink",
    ],
)
def test_automatic_pooling_gives_each_real_table_an_admissible_estimate(name, shared, codes):
    table = shared(f"tag-recovery/{name}.csv")
    res = fm.PooledRecovery("~ stratum", table, row_groups="auto", column_groups="auto").fit()
    assert res.tables["tagging"]["probability"].between(0, 0.999, "neither").all()
    assert res.interval()[0] < res.estimate < res.interval()[1] < float("inf")
    assert "boundary" not in codes(res)
    assert "poor_fit" in codes(res) or name != "fraser-pink"


def test_conne_1991_unpooled_is_unbounded(shared):
    with pytest.raises(fm.EstimationError, match="stratum w6.*unbounded.*PooledRecovery"):
        fm.TagRecovery("~ stratum", shared("tag-recovery/conne-1991.csv")).fit()


def test_harrison_unpooled_is_on_the_boundary(shared):
    with pytest.warns(fm.FishmodWarning, match="estimated at 1 in tagging stratum w2, w3"):
        fm.TagRecovery("~ stratum", shared("tag-recovery/harrison-2011.csv")).fit()
