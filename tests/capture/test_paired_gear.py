"""Paired gear: formulas by hand, invariances, refusals, and its use in surveys."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import fishmod as fm
from fishmod.cli.main import main

PAIRED = "cbind(test, control) ~ length"
LENGTHS = np.arange(20, 42, 2)


def twin_hauls(hauls, seed=1):
    rng = np.random.default_rng(seed)
    l50, split = rng.normal(29, 1.5, (hauls, 1)), special.expit(rng.normal(0.2, 0.25, (hauls, 1)))
    means = {"test": split * special.expit(0.5 * (LENGTHS - l50)), "control": 1 - split}
    counts = {gear: rng.poisson(80 * mean, (hauls, len(LENGTHS))) for gear, mean in means.items()}
    rows = {"haul": np.repeat(range(hauls), len(LENGTHS)), "length": np.tile(LENGTHS, hauls)}
    return pd.DataFrame(rows | {gear: each.ravel() for gear, each in counts.items()})


def expected_catch(retention, fish=2000):
    test = np.round(fish * retention).astype(int)
    return pd.DataFrame({"length": LENGTHS, "test": test, "control": fish})


def fit(data, split="~ 1", formula=PAIRED, variance=None, **inputs):
    return fm.CaptureModel(formula, data, split=split, **inputs).fit(variance=variance)


def log_probabilities(params, data):
    """Of each row (Millar and Walsh 1992). A fourth parameter is Richards' kappa, placed third."""
    kappa, split = params[2] if len(params) == 4 else 1, special.expit(params[-1])
    kept = split * special.expit(params[0] + params[1] * data.length.to_numpy()) ** (1 / kappa)
    return stats.binom.logpmf(data.test, data.test + data.control, kept / (kept + 1 - split))


@pytest.fixture(scope="module")
def hauls():
    return twin_hauls(8)


@pytest.mark.parametrize("curve", ["logistic", "richards"])
def test_the_covariances_are_the_observed_information_and_its_sandwich(hauls, curve):
    model, between = (fit(hauls, variance=name, curve=curve) for name in ("model", None))
    best = model.params.to_numpy()
    assert model.llf == pytest.approx(log_probabilities(best, hauls).sum())
    inverse = np.linalg.inv(-approx_hess(best, lambda p: log_probabilities(p, hauls).sum()))
    assert model.cov_params().to_numpy() == pytest.approx(inverse, rel=2e-3)
    by_row = approx_fprime(best, log_probabilities, args=(hauls,), centered=True)
    scores = pd.DataFrame(by_row).groupby(hauls.haul).sum().to_numpy()
    assert scores.sum(axis=0) == pytest.approx(0, abs=1e-3)
    sandwich = 8 / 7 * inverse @ scores.T @ scores @ inverse
    assert between.bse.to_numpy() == pytest.approx(np.sqrt(np.diag(sandwich)), rel=2e-3)


def test_limits_between_hauls_take_t(hauls):
    res = fit(hauls)
    for each in (res, res.selectivity()):
        half = each.conf_int()["upper"] - each.params
        assert (half / each.bse).to_numpy() == pytest.approx(stats.t.ppf(0.975, 7))


def test_under_five_hauls_the_errors_are_scaled_and_the_summary_says_so(codes):
    data = twin_hauls(4, seed=3)
    scaled, model = fit(data), fit(data, variance="model")
    test = scaled.tests.loc["dispersion"]
    assert ((scaled.bse / model.bse) ** 2).to_numpy() == pytest.approx(test.statistic / test.df)
    assert codes(scaled) == {"poor_fit"}
    assert "no substitute" in " ".join(str(scaled.selectivity().summary()).split())
    assert codes(fit(data, variance="hauls")) == {"few_hauls"}
    assert "few_hauls" in codes(scaled.bootstrap(20, seed=1))


def test_a_saturated_fit_has_no_test_and_a_dispersion_of_one():
    data = pd.DataFrame({"length": [26, 32], "test": [20, 70], "control": 100})
    res = fit(data, 0.5)
    assert res.predict().to_numpy() == pytest.approx([0.2, 0.7])
    assert "dispersion" not in res.tests.index
    assert res.bse.equals(fit(data, 0.5, variance="model").bse)


@pytest.mark.parametrize("seed", range(3))
def test_the_layout_and_the_unit_of_length_do_not_matter(seed):
    data = twin_hauls(6, seed)
    tidy = fit(data).selectivity()
    long = data.melt(["haul", "length"], var_name="gear", value_name="number")
    fish = long.loc[long.index.repeat(long.number)].sample(frac=1, random_state=seed)
    fish = pd.DataFrame({"haul": "H" + fish.haul.astype(str), "length": 10 * fish.length}).assign(
        in_test=(fish.gear == "test").to_numpy()
    )
    other = fit(fish, formula="in_test ~ length").selectivity()
    assert other.conf_int().to_numpy() == pytest.approx(10 * tidy.conf_int().to_numpy(), rel=1e-5)


def test_an_offset_moves_the_split_and_leaves_the_curve(hauls):
    plain, sampled = fit(hauls), fit(hauls.assign(q=0.25), formula=f"{PAIRED} + offset(log(q))")
    assert (sampled.params - plain.params).tolist() == pytest.approx([0, 0, np.log(4)], abs=1e-5)
    curve = special.expit(plain.params["Intercept"] + plain.params["length"] * 30)
    assert sampled.predict({"length": [30]}).item() == pytest.approx(curve, rel=1e-5)


def test_a_hauls_own_split_keeps_the_models_error(hauls):
    between, model = (fit(hauls, "~ 0 + factor(haul)", variance=v) for v in ("hauls", "model"))
    assert between.bse[2:].to_numpy() == pytest.approx(model.bse[2:].to_numpy())
    assert between.bse["length"] != pytest.approx(model.bse["length"], rel=0.02)
    assert np.linalg.eigvalsh(between.cov_params())[0] > 0
    assert (between.bootstrap(30, seed=1).bse[2:] > 0.5 * model.bse[2:]).all()


def test_two_codends_need_five_hauls_each(codes):
    def compared(count):
        data = twin_hauls(count).eval("wide = haul % 2")
        return fit(data, formula=f"{PAIRED} + wide")

    assert codes(compared(8)) == {"few_hauls"}
    assert not codes(compared(12))


def test_lr_test_takes_a_fixed_split_and_warns_of_dispersion(hauls):
    free, equal = fit(hauls), fit(hauls, 0.5)
    with pytest.warns(fm.FishmodWarning, match=r"\[overdispersion\]"):
        test = free.lr_test(equal)
    assert (test.statistic, test.df) == pytest.approx((2 * (free.llf - equal.llf), 1))
    with pytest.raises(fm.DataError, match="split= in both"):
        free.lr_test(fm.CaptureModel(PAIRED, hauls).fit())


@pytest.mark.parametrize(
    ("retention", "inputs", "code"),
    [
        (special.expit((30 - LENGTHS) / 2), {}, "not_rising"),
        (special.expit((LENGTHS - 38) / 3), {"split": 0.5}, "not_reached"),
        (1 - np.exp(np.minimum(25 - LENGTHS, 0) / 3), {"curve": "richards"}, "boundary"),
        (np.exp(np.minimum(LENGTHS - 31, 0) / 3), {"curve": "richards"}, "not_identified"),
    ],
)
def test_doubtful_curves_are_flagged(retention, inputs, code, codes):
    assert code in codes(fit(expected_catch(retention, 500), **inputs))


@pytest.mark.parametrize(
    ("retention", "split", "message"),
    [
        (np.exp(((LENGTHS - 10) / 20) ** 2) / 10, "~ 1", "never levels off.*split=0.5"),
        (1.0 * (LENGTHS > 30), "~ 1", "knife edge"),
        (np.clip((LENGTHS - 28) / 4, 0, 1), 0.5, "knife edge"),
        (0.0 * LENGTHS, 0.5, "test gear holds no fish"),
    ],
)
@pytest.mark.parametrize("curve", ["logistic", "richards"])
def test_a_curve_without_a_finite_estimate_is_refused(retention, split, message, curve):
    with pytest.raises(fm.EstimationError, match=message):
        fit(expected_catch(retention), split, curve=curve)


def test_a_split_for_a_haul_with_an_empty_gear_is_refused(hauls):
    data = hauls.assign(test=hauls.test.where(hauls.haul != 2, 0))
    with pytest.raises(fm.EstimationError, match="leaves a gear with no fish"):
        fit(data, "~ factor(haul)")


@pytest.mark.parametrize(
    ("inputs", "error", "message"),
    [
        ({"curve": "asymptote"}, fm.FormulaError, "plateau"),
        ({"formula": f"{PAIRED} + (1 | haul)"}, fm.FormulaError, "variance='hauls'"),
        ({"split": "~ (1 | haul)"}, fm.FormulaError, "variance='hauls'"),
        ({"split": "~ log(length)"}, fm.FormulaError, "uses length"),
        ({"split": "test ~ 1"}, fm.FormulaError, "nothing left of"),
        ({"split": "0.5"}, fm.FormulaError, "a number or a formula"),
        ({"split": [0.5]}, fm.FormulaError, "a number or a formula"),
        ({"split": 1}, fm.DataError, "between 0 and 1"),
        ({"split": None, "variance": "hauls"}, fm.DataError, "needs split="),
        ({"variance": "robust"}, fm.DataError, "scaled"),
        ({"variance": "hauls", "columns": {"haul": None}}, fm.DataError, "two or more hauls"),
    ],
)
def test_what_paired_gear_cannot_do_is_named(hauls, inputs, error, message):
    with pytest.raises(error, match=message):
        fit(hauls, **inputs)


def test_a_survey_takes_the_curve_alone_with_its_block_of_the_covariance(hauls):
    kept, fish = fit(hauls), pd.DataFrame({"length": LENGTHS[3:].repeat(5)})
    block = kept.cov_params().iloc[:2, :2]
    published = fm.CaptureModel.from_params("~ length", kept.params[:2], block)
    ours, theirs = (fm.HorvitzThompson("~ 1", fish, capture=c).fit() for c in (kept, published))
    assert (ours.estimate, ours.se) == pytest.approx((theirs.estimate, theirs.se))
    assert ours.bootstrap(60, seed=1).se == pytest.approx(ours.se, rel=0.5)


def test_a_trawl_survey_takes_the_curve_too():
    fish, hauls, strata, *_ = fm.datasets.simulate_trawl_survey()
    kept = fit(twin_hauls(8))
    fish = fish[fish.length > 24].assign(chance=kept.predict)
    modelled, known = (
        fm.TrawlSurvey("~ 1", fish, hauls=hauls, strata=strata, capture=capture).fit()
        for capture in (kept, "chance")
    )
    assert modelled.estimate == pytest.approx(known.estimate)
    assert modelled.se > known.se


def test_the_plots_show_the_shares_and_a_residual_for_each_cell(hauls, figures):
    res, totals = fit(hauls), hauls.groupby("length").sum()
    shares = res.plot("shares").collections[0].get_offsets()[:, 1]
    assert list(shares) == pytest.approx(list(totals.test / (totals.test + totals.control)))
    residuals = res.plot("residuals").collections[0].get_offsets()[:, 1]
    assert (residuals**2).sum() == pytest.approx(res.tests.loc["deviance", "statistic"])


@pytest.mark.parametrize("split", ["~ 1", "~factor(haul)", 0.5])
def test_the_command_line_fits_it_and_passes_it_to_a_survey(hauls, split, tmp_path, capsys):
    def printed(*words):
        assert not main(["fit", *map(str, words), "--format", "csv"])
        return [float(row.split(",")[1]) for row in capsys.readouterr().out.splitlines()[1:]]

    trial, kept = tmp_path / "trial.csv", fit(hauls, split)
    hauls.to_csv(trial, index=False)
    lengths = printed("CaptureModel", PAIRED, trial, "--split", split, "--block", "selectivity")
    assert lengths == pytest.approx(kept.selectivity().params.tolist())
    (tmp_path / "fish.csv").write_text("length\n30\n34\n")
    capture = "--capture", PAIRED, "--capture-data", trial, "--capture-split", split
    total = printed("HorvitzThompson", "~ 1", tmp_path / "fish.csv", *capture)
    survey = fm.HorvitzThompson("~ 1", pd.DataFrame({"length": [30, 34]}), capture=kept)
    assert total == pytest.approx([survey.fit().estimate])
