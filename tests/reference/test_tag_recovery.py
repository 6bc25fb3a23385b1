import pytest

import fishmod as fm


def fit(case, method, **options):
    groups = {
        key: case.options[key] for key in ("row_groups", "column_groups") if key in case.options
    }
    model = fm.PooledRecovery if groups else fm.TagRecovery
    return model("~ stratum", case.table(), **groups).fit(method, **options)


def sizes(res):
    found = {"N": res.estimate, "se_N": res.se}
    for stage, letter, rate in (
        ("tagging", "U", "capture_prob"),
        ("recovery", "V", "recovery_prob"),
    ):
        if stage in res.tables:
            strata = res.tables[stage]
            found |= {letter: strata["untagged"], f"se_{letter}": strata["se"]}
            found[rate] = strata["probability"]
            found[f"{letter}_total"] = res.auxiliary.loc["untagged fish", "estimate"]
    if "goodness_of_fit" in res.tests.index:
        test = res.tests.loc["goodness_of_fit"]
        found |= {"gof_chi2": test["statistic"], "gof_df": test["df"]}
    return found


@pytest.mark.cases("tag-recovery", "least_squares")
def test_least_squares(case):
    options = {key: value for key, value in case.options.items() if not key.endswith("_groups")}
    case.check(sizes(fit(case, "least_squares", **options)))
