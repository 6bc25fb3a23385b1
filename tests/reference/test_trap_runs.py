"""The run past a trap against BTSPAS, and against JAGS on the same model."""

import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")


def fitted(data, right="~ 1", method="smooth", **inputs):
    counts = [name for name in data if name == "recaptured" or name.startswith("lag")]
    formula = f"cbind(released, {', '.join(counts)}, unmarked) {right}"
    return fm.TrapRun(formula, data, **inputs).fit(method)


def fit_of(case):
    inputs = {key: case.options[key] for key in ("traps", "jump_after") if key in case.options}
    return fitted(case.table(), case.options["formula"], case.method, **inputs)


@pytest.mark.cases("beyond/trap-runs", "stratified")
def test_stratified(case):
    res = fit_of(case)
    test = res.tests.loc["equal_efficiency"]
    values = {"N": res.estimate, "se_N": res.se, "N_strata": res.params, "se_strata": res.bse}
    case.check(values | {"equal_chi2": test.statistic, "equal_df": test.df})


@pytest.mark.cases("beyond/trap-runs", "smooth")
def test_smooth(case):
    res, rows = fit_of(case), case.options.get("rows", slice(None))
    lower, upper = res.interval(method="posterior")
    values = {
        "N": res.estimate,
        "se_N": res.se,
        "lower": lower,
        "upper": upper,
        "N_strata": res.params.iloc[rows],
        "efficiency": res.tables["strata"].efficiency.iloc[rows],
        **{name: table.estimate for name, table in res.tables.items() if name != "strata"},
    }
    case.check(values | res.auxiliary.estimate.to_dict())


@pytest.mark.parametrize(
    ("file", "jumps", "pvalue"),
    [("trinity-chinook-2003-edited", [22, 39], 0.010), ("north-fork-chinook-2009", [22], 0.001)],
)
def test_efficiency_runs_in_spells_on_the_trinity_river(shared, file, jumps, pvalue):
    res = fitted(shared(f"trap-runs/{file}.csv"), jump_after=jumps)
    assert res.tests.pvalue["independent_efficiency"] == pytest.approx(pvalue, rel=0.5)
