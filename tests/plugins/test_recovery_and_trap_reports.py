"""The words and the plots that TagRecovery, PooledRecovery and TrapRun give a report."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.presentation.report import bibliography
from fishmod_tag_recovery import RecoveryTable

WIDE = RecoveryTable.from_frame(fm.TagRecovery.example().data)
SQUARE = RecoveryTable([[90, 20], [15, 60]], [500, 400], [900, 1100])
TALL = RecoveryTable([[90, 20], [40, 45], [15, 60]], [500, 450, 400], [900, 1100])
HALVES = [([[50, 8], [6, 33]], [250, 200]), ([[40, 12], [9, 27]], [250, 200])]
SPLIT = RecoveryTable(*SQUARE.counts, subgroups=HALVES)
WEEKS = fm.TrapRun.example().data
COUNTS = "cbind(released, recaptured, unmarked)"

# The table, the options of fit, and words that this calculation must have.
FITS = [
    (WIDE, {}, "Plante, Rivest and Tremblay (1998)"),
    (WIDE, {"method": "least_squares"}, "with the terms that widen"),
    (WIDE, {"method": "least_squares", "variance": "model"}, "without the terms"),
    (WIDE, {"method": "least_squares", "weighted": True}, "5.43"),
    (WIDE, {"method": "least_squares", "bounded": True}, "βᵢ ≥ 0"),
    (TALL, {}, "5.41"),
    (TALL, {"method": "least_squares"}, "5.80"),
    (TALL, {"method": "darroch_constrained", "contrasts": [1, -1, 0]}, "5.11"),
    (SQUARE, {"method": "least_squares", "weighted": True}, "square table"),
    (SQUARE, {"method": "darroch"}, "5.53"),
    (SQUARE, {"method": "darroch", "target": "recovery"}, "5.80"),
    (SQUARE, {"method": "darroch", "variance": "cj19"}, "eq. 19"),
    (SPLIT, {"method": "replicates"}, "section 5"),
    (WIDE, {"method": "schaefer"}, "Schaefer 1951"),
    (WIDE, {"method": "petersen"}, "M C / R"),
    (WIDE, {"method": "chapman"}, "Chapman 1951"),
]


def words(res):
    return res._record.origin.write_up()


def drawn(ax):
    return [bar.get_height() for bar in ax.patches], ax.lines[0].get_ydata()


def test_each_calculation_has_words_of_its_own_from_known_sources():
    texts = [words(fm.TagRecovery("~ stratum", t).fit(**options)).methods for t, options, _ in FITS]
    assert len(set(texts)) == len(FITS)
    for text, (*_, own) in zip(texts, FITS, strict=True):
        assert own in text
        assert set(bibliography.cited(text)) <= set(bibliography.entries())


def test_the_stage_is_that_of_the_table_as_it_was_fitted():
    pooled = fm.PooledRecovery("~ stratum", WIDE, column_groups=[1, 1, 2, 2]).fit("least_squares")
    years = pd.concat([TALL.to_frame().assign(year=year) for year in range(2010, 2017)])
    for res in (pooled, fm.TagRecovery("~ stratum", years).fit("least_squares")):
        assert res.params.index.names[-1] == "recovery stratum"
        assert "5.23" in words(res).methods and "5.32" not in words(res).methods


def test_one_rejection_is_not_held_against_an_estimate_that_needs_either_condition():
    pooled = fm.PooledRecovery("~ stratum", WIDE, row_groups=[1, 1, 2]).fit("petersen")
    claimed = {name for names in words(pooled).assumptions.values() for name in names}
    assert {"unequal_strata", "pooling_rejected"} <= claimed
    assert not claimed & set(pooled.tests.index)


def test_the_pooling_is_described_as_it_was_made():
    def text(**groups):
        return words(fm.PooledRecovery("~ stratum", WIDE, **groups).fit()).methods

    assert text().startswith("No strata were merged.")
    given, logical = text(row_groups=[1, 1, 2]), text(row_groups=[1, 1, 2], row_pooling="logical")
    assert "were added" in given and "Schwarz" not in given
    assert "were added" not in logical and "Each group of tagging strata" in logical
    by_size, automatic = text(row_groups="threshold", min_released=1300), text(row_groups="auto")
    assert "1,300 tags" in by_size and "p-value" not in by_size
    assert "Schwarz and Taylor (1998)" in automatic and "p-value" in automatic


@pytest.mark.parametrize(("table", "options"), [FITS[i][:2] for i in (0, 1, 5, 7, 9, 12, 13)])
def test_the_plot_holds_the_recoveries_and_a_fit_near_them(table, options, figures):
    ax = fm.TagRecovery("~ stratum", table).fit(**options).plot("recoveries")
    observed, expected = drawn(ax)
    axis = ["recovery stratum", "tagging stratum"].index(ax.get_xlabel())
    np.testing.assert_array_equal(observed, table.recovered.sum(axis=axis))
    np.testing.assert_allclose(expected, observed, rtol=1e-9 if table is SQUARE else 0.15)


@pytest.mark.parametrize(
    ("model", "method"), [(fm.TagRecovery, "ml"), (fm.PooledRecovery, "petersen")]
)
def test_one_tagged_share_is_drawn_against_the_samples_by_default(model, method, figures):
    _, expected = drawn(model("~ 1", WIDE).fit(method).plot())
    share = WIDE.recovered.sum() / WIDE.examined.sum()
    np.testing.assert_allclose(expected, share * WIDE.examined, rtol=1e-6)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_tables_without_tags_are_drawn(figures):
    none = RecoveryTable([[0, 0], [0, 0]], [5, 4], [9, 11])
    observed, expected = drawn(fm.TagRecovery("~ 1", none).fit("chapman").plot())
    assert observed == [0, 0]
    np.testing.assert_allclose(expected, np.array([9, 11]) * 9 / 209)
    bare = RecoveryTable([[9, 2, 0], [1, 6, 0]], [50, 40], [90, 110, 7])
    _, expected = drawn(fm.TagRecovery("~ 1", bare).fit("schaefer").plot())
    assert np.isnan(expected).tolist() == [False, False, True]


def test_a_trap_run_states_its_medians_and_only_the_priors_that_it_used():
    def text(formula, method="smooth", data=WEEKS, **inputs):
        options = {"method": method}
        return fm.TrapRun(formula, data, **inputs).write_up(method, options, {}).methods

    plain, flow = text(f"{COUNTS} ~ 1"), text(f"{COUNTS} ~ log(flow)", jump_after=[18], traps=2)
    late = WEEKS.assign(late=[5] * 9 + [0])
    lagged = text("cbind(released, recaptured, late, unmarked) ~ 1", data=late)
    for said in ("Bonner and Schwarz (2011)", "posterior medians", "not add up", "gamma(2, 2)"):
        assert said in plain
    for said in ("normal(0, 0.5)", "jump", "upstream"):
        assert said in flow and said not in plain
    assert "normal(0, 1.22)" in lagged and "normal(0, 1.22)" not in plain
    stratified = text(f"{COUNTS} ~ 1", "stratified")
    assert "Carlson" in stratified and "posterior" not in stratified


def test_a_single_stratum_shows_its_trials_about_the_efficiency_used(figures):
    res = fm.TrapRun(f"{COUNTS} ~ 1", WEEKS.assign(stratum="all")).fit("stratified")
    ax = res.plot()
    np.testing.assert_allclose(ax.lines[0].get_ydata(), WEEKS.recaptured / WEEKS.released)
    used = np.array(ax.collections[0].get_segments())[..., 1]
    np.testing.assert_allclose(used, WEEKS.unmarked.sum() / res.estimate)


def test_the_report_of_several_years_shows_the_run_of_each(tmp_path):
    years = pd.concat([WEEKS[:5].assign(year=year) for year in (2023, 2024)])
    page = fm.TrapRun(f"{COUNTS} ~ 1", years).fit().report(tmp_path / "runs.html")
    source = page.read_text(encoding="utf-8")
    assert "is not shown" not in source
    assert all(f"The run past the trap, for year {year}." in source for year in (2023, 2024))
