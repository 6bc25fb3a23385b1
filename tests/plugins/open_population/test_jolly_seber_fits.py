"""JollySeber against a plain likelihood, against simulation, and on hard data."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")
COUNTS = ["caught", "recaptured", "released", "seen_again"]
SUMMARY = f"cbind({', '.join(COUNTS)})"


def study(size=2000, capture=0.3, entry=(1,) * 6, seed=1):
    """Histories with survival 0.7; a tenth of each catch is kept."""
    rng, count = np.random.default_rng(seed), len(entry)
    enters = rng.choice(count, size, p=np.divide(entry, sum(entry)))
    alive, removed = np.zeros((2, size), dtype=bool)
    caught = np.zeros((size, count), dtype=int)
    for j, chance in enumerate(np.broadcast_to(capture, count)):
        alive = (alive & (rng.random(size) < 0.7)) | (enters == j)
        caught[:, j] = alive & (rng.random(size) < chance)
        removed |= (caught[:, j] == 1) & (rng.random(size) < 0.1)
        alive &= ~removed
    seen = caught.any(axis=1)
    history = ["".join(map(str, row)) for row in caught[seen]]
    return pd.DataFrame({"history": history, "removed": removed[seen] * 1})


def table_of(fish):
    res = fm.JollySeber("history ~ occasion", fish).fit("classical")
    return res.tables["counts"][COUNTS].reset_index()


def codes(res):
    return {each.code for each in res.diagnostics}


FISH = study()


@pytest.fixture(scope="module")
def table():
    return pd.DataFrame(
        [
            [1, 98, 0, 90, 40],
            [2, 170, 20, 150, 52],
            [3, 230, 44, 200, 66],
            [4, 260, 55, 240, 70],
            [5, 280, 62, 250, 52],
            [6, 290, 99, 0, 0],
        ],
        columns=["occasion", *COUNTS],
    )


def plain_loglike(x, table):
    """Constant survival and capture, and entry by occasion, term by term."""
    n, m, released, r = table[COUNTS].to_numpy().T
    u, z = n - m, np.cumsum(r - m) - r
    (s, p), f0, b = special.expit(x[:2]), np.exp(x[2]), special.softmax([0, *x[3:]])
    psi, chi = [b[0]], [1.0]
    for share in b[1:]:
        psi.append(psi[-1] * (1 - p) * s + share)
        chi.insert(0, 1 - s + s * (1 - p) * chi[0])
    first = np.array(psi) * p
    orders = special.gammaln([f0 + u.sum() + 1, f0 + 1, *(u + 1)])
    again = (r + z) * np.log(s) + m * np.log(p) + z * np.log(1 - p) + (released - r) * np.log(chi)
    unmarked = f0 * np.log(1 - first.sum()) + u @ np.log(first)
    return orders[0] - orders[1:].sum() + unmarked + again.sum()


@pytest.mark.parametrize("seed", range(4))
def test_no_start_of_a_plain_search_does_better_where_shares_end_at_zero(seed):
    table = table_of(study(300, entry=(3, 0, 4, 0.3, 2, 0), seed=seed))
    res = fm.JollySeber(f"{SUMMARY} ~ 1", table, survival="~ 1").fit()
    u = (table.caught - table.recaptured).to_numpy() + 0.5
    best = max(
        -optimize.minimize(lambda x: -plain_loglike(x, table), [0, 0, 5, *entry]).fun
        for entry in (np.log(u[1:] / u[0]), np.zeros(5))
    )
    assert best - 1e-6 < res.llf < best + 1e-2


@pytest.mark.parametrize(("method", "capture"), [("popan", "1"), ("classical", "occasion")])
def test_the_summary_table_gives_what_the_histories_give(method, capture):
    rows = table_of(FISH).sample(frac=1, random_state=1)
    ours = fm.JollySeber(f"{SUMMARY} ~ {capture}", rows).fit(method)
    theirs = fm.JollySeber(f"history ~ {capture}", FISH).fit(method)
    pd.testing.assert_frame_equal(ours.summary_frame(), theirs.summary_frame())


def test_with_free_rates_popan_is_the_uncorrected_closed_form_removals_included():
    model = fm.JollySeber("history ~ occasion", study(20_000))
    popan, closed = model.fit(), model.fit("classical", correction=False)
    np.testing.assert_allclose(popan.params.loc[2:5], closed.params, rtol=1e-3)
    np.testing.assert_allclose(popan.survival_rates.params[:4], closed.survival.params, rtol=1e-3)
    theirs = popan.survival_rates.cov_params().to_numpy()[:4, :4]
    np.testing.assert_allclose(theirs, closed.survival.cov_params(), rtol=5e-3, atol=1e-7)
    last = popan.tables["counts"].loc[5]
    product = popan.auxiliary.loc["last_product", "estimate"]
    assert product == pytest.approx(last.seen_again / last.released, rel=1e-3)
    assert fm.compare([popan])["n_params"].iloc[0] == 3 * 6 - 3


@pytest.mark.parametrize("survival", ["~ 1", "~ occasion"])
@pytest.mark.parametrize("scale", [1, 3000])
def test_a_superpopulation_that_is_not_estimable_is_refused(table, survival, scale):
    rows = table.assign(**{name: scale * table[name] for name in COUNTS})
    res = fm.JollySeber(f"{SUMMARY} ~ occasion", rows, survival=survival).fit()
    assert list(res.params.index[res.params.isna()]) == ([1] if survival == "~ 1" else [1, 6])
    with pytest.raises(fm.EstimationError, match=r"constant rate.*effort.*fix"):
        res.superpopulation(gross=True)


def test_a_shared_term_does_not_rescue_the_superpopulation_but_fixed_ends_do():
    both = pd.concat([FISH.assign(sex="f"), study(1000, 0.45, seed=2).assign(sex="m")])
    with pytest.raises(fm.EstimationError):
        fm.JollySeber("history ~ occasion + sex", both).fit().superpopulation(gross=False)
    res = fm.JollySeber("history ~ occasion", FISH, fixed={"capture": {1: 0.3, 6: 0.3}}).fit()
    lower, upper = res.superpopulation(gross=False).interval()
    assert lower < 2000 < upper


def test_the_unit_of_time_changes_only_survival():
    weeks = fm.JollySeber("history ~ 1", FISH, survival="~ 1").fit()
    days = fm.JollySeber("history ~ 1", FISH, survival="~ 1", intervals=[7] * 5).fit()
    np.testing.assert_allclose(days.survival_rates.params**7, weeks.survival_rates.params)
    totals = [res.superpopulation(gross=True).summary_frame() for res in (weeks, days)]
    pd.testing.assert_frame_equal(*totals)


def test_a_hundred_million_fish_keep_their_digits(table):
    """With the marks unchanged, N and its error grow in proportion to the unmarked catch."""

    def total(scale):
        rows = table.assign(caught=table.recaptured + scale * (table.caught - table.recaptured))
        res = fm.JollySeber(f"{SUMMARY} ~ 1", rows, survival="~ 1").fit()
        return res.superpopulation(gross=False)

    small, large = total(1000), total(100_000)
    assert large.estimate == pytest.approx(100 * small.estimate, rel=1e-4)
    assert large.cv == pytest.approx(small.cv, rel=1e-3)


def test_values_on_a_boundary_have_limits_and_no_error():
    births = fm.JollySeber("history ~ 1", study(entry=(2, 0, 2, 0, 1, 0))).fit().births()
    none = births.summary_frame().query("estimate == 0")
    assert len(none)
    assert none["se"].isna().all()
    assert none["upper"].between(1, 500).all()
    census = fm.JollySeber("history ~ 1", study(300, 1.0), survival="~ 1").fit()
    assert census.superpopulation(gross=False).interval() == pytest.approx((300, 301), abs=1)


def test_a_group_without_recaptures_has_no_number_and_changes_no_other(table):
    new = table.caught - table.recaptured
    unlinked = table.assign(caught=new, released=new, recaptured=0, seen_again=0, sex="m")
    both = pd.concat([table.assign(sex="f"), unlinked])
    res = fm.JollySeber(f"{SUMMARY} ~ sex", both, survival="~ sex", entry="~ sex * occasion").fit()
    alone = fm.JollySeber(f"{SUMMARY} ~ 1", table, survival="~ 1").fit()
    np.testing.assert_allclose(res.params["f"], alone.params, rtol=1e-5)
    assert res.params["m"].isna().all()
    assert "no_recaptures" in codes(res)
    closed = fm.JollySeber(f"{SUMMARY} ~ occasion * sex", both).fit("classical")
    assert closed.params["m"].isna().all()
    assert closed.params["f"].notna().all()


def test_an_occasion_without_sampling():
    fish = study(capture=[0.3, 0.3, 0, 0.3, 0.3, 0.3])
    assert "empty_occasion" in codes(fm.JollySeber("history ~ 1", fish, survival="~ 1").fit())
    fixed = {"capture": {3: 0}, "entry": {2: 0}}
    res = fm.JollySeber("history ~ 1", fish, survival="~ 1", fixed=fixed).fit()
    assert np.isfinite(res.superpopulation(gross=False).se)
    shorter = fish.assign(history=fish.history.str[:2] + fish.history.str[3:])
    joined, dropped = (
        fm.JollySeber("history ~ occasion", x).fit("classical") for x in (fish, shorter)
    )
    assert list(joined.survival.params.index) == [1, 2, 4]
    np.testing.assert_allclose(joined.summary_frame(), dropped.summary_frame())


def test_the_summary_table_carries_its_own_labels_and_effort(table):
    effort = [1, 2, 1.5, 1, 2, 3]
    weeks = table.assign(occasion=table.occasion + 40, effort=effort)
    own = fm.JollySeber(f"{SUMMARY} ~ effort", weeks).fit()
    apart = fm.JollySeber(f"{SUMMARY} ~ effort", table, covariates={"effort": effort}).fit()
    assert list(own.params.index) == list(range(41, 47))
    np.testing.assert_allclose(own.params, apart.params)


def test_unequal_intervals_with_equal_shares_are_flagged(table):
    def flagged(entry, rows=table, **more):
        res = fm.JollySeber(f"{SUMMARY} ~ 1", rows, survival="~ 1", entry=entry, **more).fit()
        return "unequal_intervals" in codes(res)

    assert flagged("~ 1", intervals=[1, 2, 1, 1, 1])
    assert not flagged("~ offset(log(interval))", intervals=[1, 2, 1, 1, 1])
    assert flagged("~ occasion", table.assign(occasion=[1, 2, 3, 5, 6, 7]))
    assert not flagged("~ 1")


@pytest.mark.parametrize(("method", "capture"), [("popan", "1"), ("classical", "occasion")])
def test_dispersion_multiplies_the_variances(table, method, capture):
    model = fm.JollySeber(f"{SUMMARY} ~ {capture}", table)
    np.testing.assert_allclose(model.fit(method, dispersion=4).bse, 2 * model.fit(method).bse)
    with pytest.raises(fm.DataError, match="histories"):
        model.fit(method, dispersion="tests")


def test_the_bootstrap_of_the_superpopulation_redraws_the_number_caught():
    res = fm.JollySeber("history ~ 1", study(500, 0.8), survival="~ 1", entry="~ 1").fit()
    net = res.superpopulation(gross=False)
    assert net.bootstrap(80, seed=1).se == pytest.approx(net.se, rel=0.25)


def test_the_closed_forms_errors_are_those_of_repeated_studies():
    """Gross births and growth have no published variance; Manly's signs are not FSA's."""
    res = fm.JollySeber("history ~ occasion", study(20_000)).fit("classical")
    for block in (res, res.survival, res.births(gross=True), res.growth()):
        assert block.calibrate(60, seed=1)["se_ratio"].between(0.7, 1.3).all()
    for block in (res, res.survival):
        width = block.conf_int(method="manly").diff(axis=1)["upper"]
        np.testing.assert_allclose(width, 4 * block.bse, rtol=0.06)


def test_the_closed_forms_keep_and_flag_what_is_out_of_range():
    rows = [[20, 0, 20, 9], [20, 2, 20, 1], [20, 0, 20, 3], [20, 6, 20, 2], [20, 7, 0, 0]]
    res = fm.JollySeber(f"{SUMMARY} ~ occasion", pd.DataFrame(rows, columns=COUNTS)).fit(
        "classical"
    )
    assert res.survival.params[1] == pytest.approx((2 + 21 * 7 / 2) / 20)
    assert codes(res) >= {"inadmissible", "few_recaptures", "no_variance"}
    assert np.isnan(res.bse[3])
    assert res.conf_int().loc[3, "upper"] == np.inf
    with pytest.raises(fm.DataError, match="only at 95%"):
        res.conf_int(0.1, "manly")
    with pytest.raises(fm.EstimationError, match="popan"):
        res.superpopulation(gross=True)


def test_sound_data_raise_nothing_and_occasions_are_not_added():
    res = fm.JollySeber("history ~ occasion", study(20_000)).fit("classical")
    assert not res.diagnostics
    with pytest.raises(fm.FishmodError, match="superpopulation"):
        _ = res.estimate


@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (0, "recaptured", 1, "first occasion"),
        (2, "recaptured", 231, "recaptured exceeds caught"),
        (2, "released", 231, "released exceeds caught"),
        (2, "seen_again", 201, "seen_again exceeds released"),
        (1, "recaptured", 41, "earlier rows"),
        (5, "recaptured", 98, "by the last occasion"),
        (5, "occasion", 5, "more than one row"),
    ],
)
def test_impossible_tables_are_refused(table, row, column, value, message):
    wrong = table.copy()
    wrong.loc[row, column] = value
    with pytest.raises(fm.DataError, match=message):
        fm.JollySeber(f"{SUMMARY} ~ 1", wrong)


@pytest.mark.parametrize(
    ("formula", "inputs", "method", "message"),
    [
        ("~ length", {}, "popan", "CormackJollySeber"),
        ("~ I(length > 3)", {}, "popan", "CormackJollySeber"),
        ("~ 1", {"survival": "~ since_marking"}, "popan", "CormackJollySeber"),
        ("~ cohort", {}, "popan", "CormackJollySeber"),
        ("~ 1", {"fixed": {"entry": {2: 0.1}}}, "popan", "only at 0"),
        ("~ 1", {"fixed": {"capture": {2: 0}}}, "popan", "fixed at 0"),
        ("~ 1", {"fixed": {"capture": {2: 1}}}, "popan", "fixed at 1"),
        ("~ 1", {"fixed": {"capture": {1: 1}, "entry": {1: 0}}}, "popan", "leave none"),
        ("~ 1", {}, "classical", "needs '~ occasion'"),
        ("~ occasion", {"survival": "~ 1"}, "classical", "needs '~ occasion'"),
        ("~ occasion", {"fixed": {"survival": {1: 0.9}}}, "classical", "cannot fix"),
    ],
)
def test_impossible_models_are_refused(formula, inputs, method, message):
    fish = FISH.assign(length=np.arange(len(FISH)) % 7)
    with pytest.raises(fm.FishmodError, match=message):
        fm.JollySeber(f"history {formula}", fish, **inputs).fit(method)


def test_two_occasions_or_no_recaptures_are_refused():
    with pytest.raises(fm.DataError, match="3 occasions"):
        fm.JollySeber("history ~ 1", {"history": ["10", "11", "01"]})
    with pytest.raises(fm.EstimationError, match="recaptured"):
        fm.JollySeber("history ~ 1", {"history": ["100", "010", "001"]}).fit()


UNEVEN = ["2024-10-01", "2024-10-04", "2024-10-18", "2024-10-25", "2024-11-15", "2024-11-20"]


def misfit(res):
    return [each.message for each in res.diagnostics if "reject the formulas" in each.message]


def test_the_misfit_is_the_likelihood_ratio_against_free_rates():
    flood = study(6000, [0.5, 0.5, 0.1, 0.1, 0.5, 0.5])
    constant = fm.JollySeber("history ~ 1", flood, survival="~ 1").fit()
    free = fm.JollySeber("history ~ occasion", flood).fit()
    (message,) = misfit(constant)
    statistic = float(message.split("chi-square ")[1].split()[0].replace(",", ""))
    # The likelihoods also hold the chance of the number seen, which the test leaves out.
    assert statistic == pytest.approx(2 * (free.llf - constant.llf), rel=0.03)
    assert "on 7 df" in message
    assert not misfit(free)


def test_groups_with_their_own_timing_need_their_own_entry():
    early, late = study(entry=(4, 3, 2, 1, 1, 1)), study(entry=(1, 1, 1, 2, 3, 4), seed=2)
    fish = pd.concat([early.assign(sex="M"), late.assign(sex="F")])
    for entry, warns in (("~ occasion", True), ("~ occasion * sex", False)):
        res = fm.JollySeber("history ~ sex", fish, survival="~ 1", entry=entry).fit()
        assert bool(misfit(res)) == warns


def test_sound_studies_are_not_called_misfits():
    studies = [study(size, seed=seed) for size in (150, 2000) for seed in range(10)]
    assert not any(misfit(fm.JollySeber("history ~ 1", s, survival="~ 1").fit()) for s in studies)


def test_entry_fixed_before_an_unsampled_occasion_warns():
    fish, fixed = study(capture=[0.3, 0.3, 0, 0.3, 0.3, 0.3]), {"capture": {3: 0}, "entry": {2: 0}}
    res = fm.JollySeber("history ~ 1", fish, survival="~ 1", fixed=fixed).fit()
    assert "empty_occasion" in codes(res)
    assert not misfit(res)


def test_chops_that_were_not_subtracted_warn(table):
    sound = table.assign(chopped=table.caught - table.released)
    for rows, warns in ((sound, False), (sound.assign(released=sound.caught), True)):
        assert ("ambiguous_counts" in codes(fm.JollySeber(f"{SUMMARY} ~ 1", rows).fit())) == warns


@pytest.mark.parametrize(
    ("column", "uneven", "even"),
    [
        ("occasion", UNEVEN, pd.date_range("2024-10-01", periods=6, freq="7D").astype(str)),
        ("date", UNEVEN, pd.date_range("2024-10-01", periods=6, freq="MS")),
        ("week", [40, 41, 44, 45, 46, 47], [50, 51, 52, 1, 2, 3]),
        ("days_between", [3, 14, 7, 21, 5, np.nan], [7, 7, 7, 7, 7, np.nan]),
    ],
)
def test_uneven_times_are_noticed_wherever_they_stand(table, column, uneven, even):
    for times, warns in ((uneven, True), (even, False)):
        own, more = {column: times}, {"survival": "~ 1"}
        fits = [
            fm.JollySeber(f"{SUMMARY} ~ 1", table.assign(**own), **more),
            fm.JollySeber("history ~ 1", FISH, covariates=own, **more),
            fm.CormackJollySeber("history ~ 1", FISH, covariates=own, **more),
        ]
        assert ["unequal_intervals" in codes(model.fit()) for model in fits] == [warns] * 3
