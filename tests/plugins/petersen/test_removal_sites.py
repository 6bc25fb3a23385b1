"""Removal with a capture model that the sites share: its layouts, results and hard data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import fishmod as fm
from fishmod.cli.main import main
from fishmod.plugin import Example

PASSES = [3, 3, 1, 3, 4, 2, 3, 3, 1, 3, 3, 3]
EMPTY = "s06"


def surveyed(seed=1, sigma=0.0, mean=60, first=0.0):
    """The fish and the passes of twelve sites, of which one is empty."""
    rng, fish, passes = np.random.default_rng(seed), [], []
    for i, count in enumerate(PASSES):
        site, width, effect = f"s{i:02}", 2 + (5 * i) % 12 * 0.5, rng.normal(0, sigma)
        about = {"site": site, "width": width, "area": 30 * width, "stream": "AB"[i % 2]}
        left = rng.integers(50, 120, 0 if site == EMPTY else rng.poisson(mean))
        for number in range(1, count + 1):
            passes.append({**about, "occasion": number})
            logit = 0.8 - 0.15 * width + effect + first * (number == 1)
            hit = rng.random(len(left)) < special.expit(logit)
            fish += [(site, number, mm, rng.choice(["trout", "sculpin"])) for mm in left[hit]]
            left = left[~hit]
    return pd.DataFrame(fish, columns=["site", "occasion", "length", "species"]), pd.DataFrame(
        passes
    )


def tallied(fish, passes):
    counts = fish.groupby(["site", "occasion", "species"]).size().rename("catch").reset_index()
    rows = passes.merge(fish[["species"]].drop_duplicates(), how="cross")
    return rows.merge(counts, how="left").fillna({"catch": 0})


FISH, FISHED = surveyed()
COUNTS = tallied(FISH, FISHED)


def fit(data=COUNTS, capture="~ species + width", formula="catch ~ site + species", **keywords):
    return fm.Removal(formula, data, capture=capture, **keywords).fit()


def of_sites(capture="~ 1", level=None, **catches):
    rows = [(site, c) for site, passes in catches.items() for c in passes]
    table = pd.DataFrame(rows, columns=["site", "catch"])
    return fit(table.assign(odd=table.site.isin(list(level or ""))), capture, "catch ~ site")


def same(first, second):
    pd.testing.assert_frame_equal(first.summary_frame(), second.summary_frame(), rtol=1e-6)
    assert first.llf == pytest.approx(second.llf)


def wide(counts=COUNTS):
    sheet = counts.pivot(index=["site", "species", "width"], columns="occasion", values="catch")
    return sheet.add_prefix("pass").reset_index()


WIDE = "cbind(pass1, pass2, pass3, pass4) ~ site + species"


@pytest.mark.parametrize("capture", ["~ species + width + first_pass", "~ species + (1 | site)"])
def test_every_layout_gives_the_same_numbers(capture, rng):
    fish, passes = surveyed(sigma=0.7)
    counts = tallied(fish, passes)
    res = fit(counts, capture)
    assert res.params[EMPTY].tolist() == [0, 0]
    same(res, fit(counts.sample(frac=1, random_state=1), capture))
    same(res, fit(wide(counts), capture, WIDE))
    same(res, fit(fish, capture, "~ site + species", passes=passes[::-1]))
    tally = counts[counts.catch > 0]
    same(res, fit(tally, capture, passes=passes))
    same(res, fit(tally, capture, "~ site + species", passes=passes, columns={"freq": "catch"}))


def test_the_fit_maximises_the_multinomial_likelihood_with_effort_by_pass(rng):
    table = COUNTS.assign(effort=FISHED.assign(e=rng.uniform(1, 2, len(FISHED))).e.repeat(2).values)
    kinds = [
        rows[["catch", "effort"]].to_numpy().T for _, rows in table.groupby(["site", "species"])
    ]

    def shares(beta, effort):
        p = special.expit(beta[0] + beta[1] * np.log(effort))
        return p * np.cumprod(np.append(1, 1 - p[:-1]))

    def loss(beta):
        return -sum(c @ np.log(shares(beta, e) / shares(beta, e).sum()) for c, e in kinds)

    best, res = optimize.minimize(loss, [0, 0]), fit(table, "~ log(effort)")
    assert res.llf == pytest.approx(-best.fun)
    sizes = [catch.sum() / shares(best.x, effort).sum() for catch, effort in kinds]
    assert res.params.to_numpy() == pytest.approx(sizes, rel=1e-4)

    efforts = table.pivot(index=["site", "species"], columns="occasion", values="effort")
    sheet = wide().join(efforts.add_prefix("effort_"), on=["site", "species"])
    same(res, fit(sheet, "~ log(effort)", WIDE))
    for data, formula in ((table, "catch ~ site + species"), (sheet, WIDE)):
        with pytest.raises(fm.DataError, match=r"log\(effort\)"):
            fit(data, formula=formula)
    same(fit(table, columns={"effort": None}), fit())
    unnamed = fit(table.rename(columns={"effort": "seconds"}))
    assert "add log(seconds)" in str(unnamed.diagnostics)


def test_an_empty_site_imagines_a_fish_of_mean_length_and_the_commonest_species():
    res = fit(FISH, "~ length + species", "~ site", passes=FISHED)
    typical = {"length": [FISH.length.mean()], "species": FISH.species.mode()}
    weight = 1 / (1 - (1 - res.capture.predict(typical).item()) ** 3)
    spread = np.sqrt(np.log1p(weight / (weight - 1)))
    for alpha in (0.05, 1e-4):
        upper = (weight - 1) * np.exp(stats.norm.isf(alpha / 2) * spread)
        assert res.conf_int(alpha).loc[EMPTY].tolist() == pytest.approx([0, upper], rel=0.02, abs=1)
    same(
        res.by("stream", "species"),
        fit(FISH, "~ length + species", "~ stream + species", passes=FISHED),
    )


def test_a_weighted_total_sums_values_and_their_squares():
    res = fit(FISH, "~ 1", "~ site", passes=FISHED)
    passes = FISH.site.map(FISHED.groupby("site").size())
    weight = 1 / (1 - (1 - special.expit(res.capture.params.item())) ** passes)
    total = res.by(total="length")
    assert total.estimate == pytest.approx(weight @ FISH.length)
    assert total.variance_components["capture"] == pytest.approx(
        (weight * (weight - 1)) @ FISH.length**2
    )
    assert "unseen" not in total.interval_methods


def test_the_weight_of_a_whole_catch_is_not_taken_for_one_fish_in_silence(codes, rng):
    each = rng.uniform(8, 12, len(COUNTS))
    res = fit(COUNTS.assign(each=np.where(COUNTS.catch > 0, each, np.nan), all=each * COUNTS.catch))
    assert "ambiguous_counts" in codes(res.by(total="all")) - codes(res.by(total="each"))


def test_densities_count_each_site_once_with_the_empty_ones():
    res, areas = fit(), FISHED.groupby("site").area.first()
    density = res.per("area")
    expected = res.summary_frame().drop(columns="cv").div(areas, axis=0, level="site")
    pd.testing.assert_frame_equal(density.summary_frame().drop(columns="cv"), expected)
    assert density.interval() == pytest.approx(np.array(res.interval()) / areas.sum())
    assert density.scale(100).estimate == pytest.approx(100 * res.estimate / areas.sum())
    by_fish = fit(FISH, formula="~ 1", passes=FISHED).by("stream", "species").per("area")
    of_streams = FISHED.drop_duplicates("site").groupby("stream").area.sum()
    totals = res.by("stream", "species").params
    assert by_fish.params.to_numpy() == pytest.approx(totals.div(of_streams, level=0).to_numpy())
    same(density.by("stream", "species"), res.by("stream", "species").per("area"))
    average = fm.average([res, fit(capture="~ width")])
    assert average.per("area").estimate == pytest.approx(average.estimate / areas.sum())


def test_densities_follow_the_bootstrap_and_calibration():
    res, area = fit(), FISHED.groupby("site").area.first().sum()
    drawn = res.bootstrap(20, seed=1)
    for density in (drawn.per("area").by("species"), drawn.by("species").per("area")):
        pd.testing.assert_frame_equal(density.replicates, drawn.by("species").replicates / area)
        assert density.se == pytest.approx(drawn.se / area)
    scores = [each.calibrate(10, seed=1).loc["unseen"] for each in (res.by(), res.per("area"))]
    assert scores[1].width == pytest.approx(scores[0].width / area)
    assert scores[1].coverage == scores[0].coverage


def test_surveys_stay_apart_and_each_counts_its_own_sites():
    later = tallied(*surveyed(2)).query("site > 's01'")
    res = fit(pd.concat([COUNTS.assign(year=2023), later.assign(year=2024)]))
    areas = [each.drop_duplicates("site").area.sum() for each in (COUNTS, later)]
    assert res.by().per("area").params.to_numpy() == pytest.approx(res.by().params / areas)
    with pytest.raises(fm.DataError, match="more than one year"):
        _ = res.per("area").estimate
    with pytest.raises(fm.DataError, match="passes has no column 'year'"):
        fit(FISH.assign(year=FISH.index % 2), formula="~ site", passes=FISHED)


def test_sites_may_be_numbered_afresh_in_each_stream_or_go_by_another_name():
    expected = fit().by("species").per("area")
    renumbered = COUNTS.assign(site=COUNTS.site.str[1:].astype(int) // 2)
    for data, formula in (
        (renumbered, "catch ~ stream + site + species"),
        (COUNTS.rename(columns={"site": "Station"}), "catch ~ Station + species"),
        (COUNTS.rename(columns={"site": "SiteID", "occasion": "Pass"}), "catch ~ species"),
    ):
        same(fit(data, formula=formula).by("species").per("area"), expected)


def test_a_species_without_rows_at_a_site_has_its_area_too(codes):
    res = fit(COUNTS.query("site != @EMPTY or species == 'trout'")).by("species").per("area")
    same(res, fit().by("species").per("area"))
    assert "absent_rows" in codes(res)


def test_sites_fitted_apart_have_densities_too():
    table = {"site": list("aaabbb"), "catch": [60, 22, 14, 40, 12, 3], "m": [50] * 3 + [30] * 3}
    res = fm.Removal("catch ~ site", table).fit()
    assert res.per("m").params.to_numpy() == pytest.approx(res.params / [50, 30])
    assert res.per("m").interval() == pytest.approx(np.array(res.interval()) / 80)


def test_a_density_needs_totals_and_one_positive_area_for_each_visit():
    res = fit(COUNTS.assign(none=0))
    for results, column, reason in (
        (res, "occasion", "changes within one visit"),
        (res, "none", "must be above 0"),
        (res, "aera", "Did you mean 'area'"),
        (res.by("species").ratio("trout", "sculpin"), "area", "Only totals"),
        (res.capture, "area", "needs sites"),
    ):
        with pytest.raises(fm.DataError, match=reason):
            results.per(column)


SOUND = {"a": [60, 22, 14], "b": [40, 19, 6]}


@pytest.mark.parametrize("capture", ["~ odd", "~ odd + (1 | site)"])
@pytest.mark.parametrize(
    ("catches", "row", "found"),
    [
        ([3, 5, 9], [np.inf, 17, np.inf], {"no_depletion"}),
        ([4, 4], [np.inf, 8, np.inf], {"no_depletion"}),
        ([9, 0, 0], [9, 9, 9], {"boundary", "zero_variance"}),
        ([9], [np.nan] * 3, {"not_identified"}),
        ([0, 0, 0], [np.nan] * 3, {"not_identified"}),
    ],
)
def test_a_level_without_an_estimate_leaves_the_others_alone(capture, catches, row, found, codes):
    res = of_sites(capture, "c", **SOUND, c=catches)
    frame = res.summary_frame()
    np.testing.assert_equal(frame.loc["c", ["estimate", "lower", "upper"]].tolist(), row)
    assert codes(res) - {"few_hauls", "boundary"} == found - {"boundary"}
    assert found <= codes(res)
    pd.testing.assert_frame_equal(frame[:2], of_sites(**SOUND).summary_frame())
    assert res.capture.bse.isna().tolist() == [False, True]


def test_a_level_without_an_estimate_fails_no_replicate_of_the_others():
    for catches in ([3, 5, 9], [9]):
        res = of_sites("~ odd", "c", **SOUND, c=catches).bootstrap(10, seed=1)
        assert np.isfinite(res.replicates[["a", "b"]]).all(axis=None)


def test_weak_and_extrapolated_estimates_are_flagged(codes):
    assert codes(of_sites(**SOUND, c=[1, 0, 2], d=[5])) == set()
    assert codes(of_sites(a=[10, 9, 6])) == {"weak_depletion"}
    assert "extrapolation" not in codes(fit())
    wider = fit(COUNTS.assign(width=COUNTS.width.where(COUNTS.site != "s02", 9)))
    assert "site s02" in str(wider.diagnostics)
    assert "extrapolation" in codes(wider)


def test_unlike_sites_and_a_better_first_pass_are_found(codes):
    unlike = tallied(*surveyed(sigma=0.8, mean=150))
    plain, mixed = fit(unlike, "~ width"), fit(unlike, "~ width + (1 | site)")
    assert "Add (1 | site)" in str(plain.diagnostics)
    assert "sites_differ" in codes(plain) - codes(mixed) - codes(fit())
    assert plain.tests.df["sites_alike"] == 9 - 2
    assert mixed.tests.pvalue["sites_alike"] == pytest.approx(
        stats.chi2.sf(2 * (mixed.llf - plain.llf), 1) / 2
    )
    assert list(mixed.variance_components.index) == ["capture", "capture model", "site effect"]
    assert fm.compare([plain, mixed]).n_params.tolist() == [3, 2]

    falling = tallied(*surveyed(first=1.2, mean=300))
    plain, better = fit(falling, "~ width"), fit(falling, "~ width + first_pass")
    assert "poor_fit" in codes(plain) - codes(better)
    statistic = plain.tests.statistic["constant_catchability"]
    assert statistic == pytest.approx(2 * (better.llf - plain.llf))
    assert list(of_sites(a=[60, 22], b=[40, 19]).tests.index) == ["sites_alike"]
    with pytest.raises(fm.DataError, match="different data"):
        fm.compare([plain, fit()])


def test_the_test_of_sites_is_pearsons_where_each_has_two_passes():
    catches = {"a": [60, 22], "b": [40, 29], "c": [15, 2]}
    expected = stats.chi2_contingency(list(catches.values()), correction=False)
    test = of_sites(**catches).tests.loc["sites_alike"]
    assert (test.statistic, test.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


def test_very_unlike_sites_reach_the_maximum_of_the_integral():
    catches = {"a": [37, 6, 1, 1], "b": [5, 6, 3, 3], "c": [4, 9, 9]}
    z = np.linspace(-8, 8, 2001)

    def loss(params):
        p = special.expit(params[0] + params[1] * z)
        total = 0.0
        for catch in catches.values():
            shares = (1 - p) ** np.arange(len(catch))[:, None]
            given_z = np.prod((shares / shares.sum(axis=0)).T ** catch, axis=1)
            total -= np.log(np.trapezoid(given_z * stats.norm.pdf(z), z))
        return total

    best, res = optimize.minimize(loss, [0, 1]), of_sites("~ (1 | site)", **catches)
    assert res.llf == pytest.approx(-best.fun, abs=1e-4)
    fitted = [res.capture.params["Intercept"], res.auxiliary.loc["sd(Intercept)"].iloc[0]]
    assert fitted == pytest.approx(best.x, rel=1e-3)


def test_a_sum_over_many_unlike_sites_allows_for_its_bias(rng, codes):
    present, chance = rng.poisson(100, 1500), special.expit(rng.normal(0, 0.7, 1500))
    left, sheet = present, {"site": range(1500)}
    for name in ("p1", "p2", "p3"):
        sheet[name] = rng.binomial(left, chance)
        left = left - sheet[name]
    res = fit(sheet, "~ (1 | site)", "cbind(p1, p2, p3) ~ site")
    assert res.interval(method="wald")[1] < present.sum() < res.interval()[1]
    assert "biased_sum" in codes(res) & codes(res.by())
    few = fit(pd.DataFrame(sheet)[:40], "~ (1 | site)", "cbind(p1, p2, p3) ~ site")
    assert "biased_sum" not in codes(few)


def test_a_site_effect_of_0_gives_the_plain_fit(codes):
    plain, mixed = (of_sites(capture, **SOUND) for capture in ("~ 1", "~ (1 | site)"))
    same(plain, mixed)
    assert codes(mixed) == {"boundary", "few_hauls"}
    assert mixed.aic == pytest.approx(plain.aic + 2)
    assert mixed.capture.random_cov.iloc[0, 0] == 0


@pytest.mark.parametrize(
    ("capture", "catches", "error", "reason"),
    [
        ("~ 1", {"a": [5], "b": [0, 0]}, fm.EstimationError, "both fish and two passes"),
        ("~ occasion", SOUND, fm.FormulaError, "last pass"),
        ("~ first_pass", {"a": [9, 4], "b": [7], "c": [0, 0, 0]}, fm.FormulaError, "last pass"),
        ("~ (1 | site)", {"a": [9, 4], "b": [7]}, fm.DataError, "at least two sites"),
        ("~ (odd | site)", SOUND, fm.FormulaError, "one random intercept"),
        ("~ (1 | site) + (1 | odd)", SOUND, fm.FormulaError, "one random intercept"),
        ("~ (1 | site:occasion)", SOUND, fm.FormulaError, "one value for each visit"),
        ("~ catch", SOUND, fm.FormulaError, "the catch itself"),
        ("catch ~ 1", SOUND, fm.FormulaError, "nothing on the left"),
        (0.5, SOUND, fm.DataError, "is a formula"),
        ("~ 1", {"a": [9, None, 2]}, fm.DataError, "Only the last passes"),
        ("~ 1", {**SOUND, "c": [None]}, fm.DataError, "no pass has a count"),
        ("~ 1", {"a": [9.5, 2]}, fm.DataError, "whole number"),
    ],
)
def test_what_cannot_be_estimated_is_refused(capture, catches, error, reason):
    with pytest.raises(error, match=reason):
        of_sites(capture, **catches)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        ({"data": COUNTS.query("site != 's00' or occasion != 2")}, "earlier pass has no row"),
        ({"data": COUNTS.query("site != 's00' or occasion != 1")}, "earlier pass has no row"),
        ({"data": COUNTS.drop(index=5)}, "no row for a pass that was fished"),
        ({"data": COUNTS.assign(width=COUNTS.width.mask(COUNTS.index == 3))}, "value is missing"),
        ({"formula": "catch ~ site"}, "differ in 'species'"),
        ({"formula": "catch ~ site + species + occasion"}, "describes a pass"),
        ({"formula": "~ site", "data": FISH}, "passes="),
        ({"capture": None, "passes": FISHED}, "need capture="),
        ({"columns": {"freq": "catch"}}, "needs passes="),
    ],
)
def test_tables_of_counts_that_would_be_misread_are_refused(call, reason):
    with pytest.raises(fm.FishmodError, match=reason):
        fit(**call)


@pytest.mark.parametrize(
    ("fish", "passes", "reason"),
    [
        (FISH, FISHED.drop(index=2), "passes has no row for site s00 / occasion 3"),
        (FISH.query("occasion != 2"), FISHED.drop(index=1), "earlier pass has no row"),
        (FISH, pd.concat([FISHED, FISHED[:1]]), "more than one row"),
        (FISH.assign(length=FISH.length.mask(FISH.index == 3)), FISHED, "value is missing"),
        (FISH, FISHED.assign(length=100), "rename one"),
        (FISH.assign(reach=FISH.site), FISHED, "passes needs that column too"),
        (FISH.drop(columns="site"), FISHED, "data has no column 'site'"),
    ],
)
def test_tables_of_fish_that_would_be_misread_are_refused(fish, passes, reason):
    with pytest.raises(fm.DataError, match=reason):
        fit(fish, "~ length", "~ 1", passes=passes).by("reach")


def test_blanks_and_times_are_read_with_care(codes):
    blank = COUNTS.assign(catch=COUNTS.catch.mask(COUNTS.index == 5))
    assert "absent_rows" in codes(fit(blank))
    none = pd.DataFrame({"site": [EMPTY], "n": 0})
    sheet = pd.concat([FISH.assign(n=1), none], ignore_index=True)
    same(
        *(
            fit(each, "~ length", f, passes=FISHED)
            for each, f in ((sheet, "n ~ site"), (FISH, "~ site"))
        )
    )
    timed = fit({"time": [600, 700, 650], "catch": [60, 22, 14]}, "~ 1", "catch ~ 1")
    assert "order_of_rows" in codes(timed)


def test_options_of_the_other_fit_are_refused():
    shared, apart = (fm.Removal("catch ~ 1", {"catch": [9, 2]}, capture=c) for c in ("~ 1", None))
    for model, options in (
        (shared, {"method": "zippin"}),
        (shared, {"prior": (1, 1)}),
        (shared, {"quadrature": 0}),
        (apart, {"method": "conditional"}),
        (apart, {"quadrature": 15}),
    ):
        with pytest.raises(fm.DataError):
            model.fit(**options)


def test_own_functions_units_and_the_factor_occasion():
    res = fit(capture="~ log(width) + first_pass")
    same(res, fit(capture="~ f(width) + I(occasion == 1)", context={"f": np.log}))
    same(res, fit(COUNTS.assign(width=1e6 * COUNTS.width), "~ log(width) + first_pass"))
    same(res.per("area"), pickle.loads(pickle.dumps(res)).per("area"))


def test_sparse_surveys_give_ordered_limits_or_say_why_not(rng, codes):
    for _ in range(30):
        catches = {
            site: rng.poisson(1.5 * 0.6 ** np.arange(rng.integers(1, 5))) for site in "abcde"
        }
        try:
            res = of_sites(rng.choice(["~ odd", "~ first_pass", "~ (1 | site)"]), "ab", **catches)
        except fm.FishmodError:
            continue
        rows = res.summary_frame()
        finite = rows[np.isfinite(rows.estimate)]
        assert ((finite.seen <= finite.lower) & (finite.lower <= finite.upper)).all()
        assert finite.estimate.between(finite.seen, 1000).all()
        assert len(finite) == len(rows) or codes(res) & {"no_depletion", "not_identified"}
        assert (finite.se[finite.seen > 0] > 0).all() or "zero_variance" in codes(res)


def test_the_contract_holds():
    data = COUNTS.query("site < 's06'").assign(catch=lambda table: 4 * table.catch)
    study = Example("catch ~ site + species", data, {"capture": "~ species"}, labels=["site"])
    fm.testing.check_estimator(fm.Removal, study, strict=True)


def test_the_plot_of_depletion_expects_as_many_as_were_caught(figures):
    caught, expected = fit(capture="~ (1 | site)").plot("depletion").lines
    assert expected.get_ydata().sum() == pytest.approx(caught.get_ydata().sum())
    assert expected.get_ydata() == pytest.approx(caught.get_ydata(), abs=15)


def test_the_command_line_takes_capture_as_a_formula(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FISH.to_csv("fish.csv", index=False)
    FISHED.to_csv("passes.csv", index=False)
    capture = "~ length + (1 | site)"
    words = ["fit", "Removal", "~ site", "fish.csv", "--passes", "passes.csv", "--capture", capture]
    options = "--method conditional --quadrature 9 --by species --per area --format csv"
    assert not main([*words, *options.split()])
    res = fm.Removal("~ species", FISH, passes=FISHED, capture=capture).fit(quadrature=9)
    assert str(res.per("area").params["trout"])[:7] in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main([*words, "--capture-data", "fish.csv"])
    assert "takes no --capture-data" in capsys.readouterr().err


def test_a_slope_that_all_but_stops_capture_gives_no_huge_finite_estimate(codes):
    sheet = pd.DataFrame(
        {"site": list("abc"), "width": [2, 3, 40], "p1": [60, 45, 3], "p2": [19, 27, None]}
    )
    res = fm.Removal("cbind(p1, p2) ~ site", sheet, capture="~ width").fit()
    assert res.params["c"] == np.inf
    assert np.isfinite(res.params[["a", "b"]]).all()
    assert "no_depletion" in codes(res)
