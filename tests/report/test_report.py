import hashlib
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fishmod as fm
from fishmod.cli.main import main
from fishmod.plugin import Diagnostic, Estimates, Hypothesis, Model, WriteUp
from fishmod.presentation.report import bibliography
from fishmod.presentation.report.rounding import Rounding

LAKES = pd.DataFrame({"lake": ["Long", "Mud"], "n1": [109, 100], "n2": [177, 50], "m2": [57, 3]})
BY_LAKE = "cbind(n1, n2, m2) ~ lake"


class Counter(Model):
    """Doubles each count.

    References
    ----------
    .. [1] A text of the plugin's own,
       on two lines.
    .. [2] Another.

    Notes
    -----
    No reference.
    """

    def fit(self, pvalues=(0.5,), unit="Abundance"):
        counts = self.data.numbers("count")
        tests = {
            f"site {i}: even": Hypothesis(f"site {i}: Counts are even", 1.0, 1, p)
            for i, p in enumerate(pvalues)
        }
        return self.results(
            Estimates(2 * counts.sum(), {"counting": counts.sum()}),
            method="doubling",
            unit=unit,
            tests=tests,
            diagnostics=[Diagnostic("murky", "The water was murky.")],
            plots={"counts": lambda ax: ax.plot(counts, label="counts") and ax.legend()},
        )


class WordyCounter(Counter):
    def write_up(self, method, options, facts):
        return WriteUp(
            f"Counts were raised by {method} (Horvitz and Thompson 1952) in {options['unit']}.",
            assumptions={"Even.": ["even"], "Clear.": ["murky"], "Closed.": [], "Fit.": ["patchy"]},
        )


@pytest.fixture(scope="module")
def trout():
    return fm.datasets.simulate_trout(size=400)


def test_whole_fish_have_no_decimals(report):
    # Carle and Strub's estimate is a whole number.
    res = fm.Removal("catch ~ 1", {"catch": [45, 20, 10]}).fit()
    page = report(res)
    lower, upper = (f"{limit:.0f}" for limit in res.interval())
    assert page.rows("estimates")[1][1:5] == [f"{res.estimate:.0f}", f"{res.se:.1f}", lower, upper]
    assert page.text("answer").startswith(
        f"The estimated abundance is {res.estimate:.0f}, with 95% confidence limits of {lower} to "
    )
    assert f"{res.estimate:.2f}" not in page.source


@pytest.mark.parametrize(
    ("whole", "row", "texts"),
    [
        (True, (56278.4, 4112, 48901, 65020), ("56,300", "4,100", "48,900", "65,000")),
        (True, (81.0, 3.24, 76.0, 93.2), ("81", "3.2", "76", "93")),
        (True, (1699.2, 9500, 91.5, np.inf), ("1,700", "9,500", "92", "∞")),
        (True, (5000, 3000, 1244, 9000, 1234), ("5,000", "3,000", "1,240", "9,000")),
        (True, (0, 0, 0, 2), ("0", "0", "0", "2")),
        (True, (0.3412, 0.0521, 0.2519, 0.4622), ("0.34", "0.052", "0.25", "0.46")),
        (False, (0.8261, 0.0996, 0.6012, 0.9371), ("0.83", "0.10", "0.60", "0.94")),
        (False, (1.0, np.nan, 0.9321, 1.0), ("1.000", "-", "0.932", "1.000")),
        (
            False,
            (3.1e-12, 4.2e-13, 2.44e-12, 4e-12),
            ("3.10e-12", "4.2e-13", "2.44e-12", "4.00e-12"),
        ),
    ],
)
def test_rows_are_rounded_to_two_digits_of_their_errors(whole, row, texts):
    assert tuple(vars(Rounding(whole, signed=False).row(*row)).values()) == texts


@given(st.floats(1e-9, 1e16), st.floats(1e-4, 10), st.booleans())
def test_rounding_moves_a_value_by_a_twentieth_of_its_error_at_most(value, cv, signed):
    text = Rounding(whole=False, signed=signed).row(value, cv * value, np.nan, np.nan)
    assert abs(float(text.estimate.replace(",", "")) - value) <= 0.051 * cv * value


def test_scaled_and_weighed_totals_keep_their_decimals(report, trout):
    res = fm.Huggins("history ~ occasion", trout.assign(weight=0.004)).fit()
    for small in (res.scale(0.004), res.by(total="weight")):
        assert report(small).rows("estimates")[1][1] == f"{small.estimate:.3f}"


def test_an_estimate_without_an_upper_limit_says_so(report):
    model = fm.Petersen.from_counts(marked=40, examined=50, recaptured=0)
    assert "set no upper limit" in report(model.fit()).text("answer")
    assert "no finite estimate" in report(model.fit("petersen")).text("answer")


def test_diagnostics_come_early_with_what_to_do(report):
    page = report(fm.Petersen(BY_LAKE, LAKES).fit())
    assert "8 marks were recaptured for lake Mud" in page.text("diagnostics")
    assert "What to do. Rely on the interval" in page.text("diagnostics")
    many = report(fm.Petersen(BY_LAKE, pd.concat([LAKES] * 10).assign(lake=range(20))).fit())
    order = [
        each.source.index('id="diagnostics"') < each.source.index('id="estimates"')
        for each in (page, many)
    ]
    assert order == [False, True]


def test_a_plugin_without_words_of_its_own_has_a_report(report, figures):
    res = Counter("~ 1", {"count": [30, 51]}).fit()
    page = report(res)
    assert "is 162," in page.text("answer")
    assert "Doubles each count." in page.text("methods")
    assert "A text of the plugin's own, on two lines. Another." in page.text("references")
    assert "No reference" not in page.source
    assert page.repeated(Counter=Counter, data={"count": [30, 51]}).estimate == 162
    assert "rejected: “site 0: Counts are even” (statistic 1.00, df 1, p = 0.500)" in page.text(
        "assumptions"
    )
    assert res.plot().get_legend() and not res.plot("estimates").get_legend()


@pytest.mark.parametrize(
    ("pvalues", "standing"),
    [
        ([0.5], "Not rejected"),
        ([0.03], "In doubt"),
        ([0.002], "Rejected"),
        ([0.002, *[0.5] * 99], "Not rejected"),
        ([np.nan], "Not tested"),
    ],
)
def test_an_assumption_stands_by_its_tests_and_diagnostics(report, pvalues, standing):
    page = report(WordyCounter("~ 1", {"count": [30, 51]}).fit(pvalues))
    standings = [row[1] for row in page.rows("assumptions")[1:]]
    assert standings == [standing, "In doubt", "Not tested", "No warning"]
    assert "raised by doubling (Horvitz and Thompson 1952) in Abundance." in page.text("methods")
    assert "Horvitz, D. G. and Thompson, D. J. (1952)" in page.text("references")


def test_citations_are_read_however_they_are_written():
    text = "Here, Chapman's (1951, eq. 3); (Seber 1965, 1982); Rao, Wu and Yue (1992); Nobody 2001."
    keys = ["Chapman 1951", "Seber 1965", "Seber 1982", "Rao et al. 1992", "Nobody 2001"]
    assert bibliography.cited(text) == keys
    assert len(bibliography.references(text)) == 4


def test_the_script_repeats_an_average_with_its_steps_and_its_bootstrap(report, trout):
    fits = [fm.Huggins(f"history ~ {terms}", trout).fit().by("sex") for terms in ("1", "length")]
    factor = fm.Uncertain(0.9, se=0.01) / fm.Uncertain(0.8, se=0.02, distribution="lognormal")
    res = fm.average(fits).scale(factor).bootstrap(20).ratio("male", "female")
    page = report(res, alpha=0.1)
    assert "summary(alpha=0.1)" in page.text("script")
    again = page.repeated(data=trout)
    pd.testing.assert_frame_equal(again.replicates, res.replicates)
    assert "90% confidence limits" in page.text("answer")
    assert "Burnham, K. P. and Anderson, D. R. (2004)" in page.text("references")


def test_the_script_repeats_a_block_and_another_constructor(report, example_fit):
    res = example_fit("CormackJollySeber").cumulative()
    example = fm.CormackJollySeber.example()
    pd.testing.assert_series_equal(report(res).repeated(data=example.data).params, res.params)
    counts = fm.Petersen.from_counts(marked=109, examined=177, recaptured=57).fit("bailey")
    assert report(counts).repeated().estimate == counts.estimate


def test_the_checksum_is_of_the_table_as_it_was_analysed(report):
    def checksum(table):
        return hashlib.sha256(table.to_csv(index=False, lineterminator="\n").encode()).hexdigest()

    table = LAKES.copy()
    res = fm.Petersen(BY_LAKE, table).fit()
    table.loc[0, "m2"] = 58
    assert checksum(LAKES) in report(res).source
    assert checksum(table) not in report(res).source


def test_a_function_is_named_as_not_recorded(report):
    res = fm.Petersen(BY_LAKE, LAKES).fit().derive(lambda sizes: sizes.sum() / 2)
    assert "Not recorded derive." in report(res).text("repeat")


def test_the_command_line_records_its_command_and_its_files(read, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    LAKES.to_csv("my lakes.csv", index=False, sep=";")
    command = f"fit Petersen '{BY_LAKE}' 'my lakes.csv' --bootstrap 30 --seed 7 --report r.html"
    assert main(shlex.split(command)) == 0
    assert "Petersen results" in capsys.readouterr().out
    page = read(tmp_path / "r.html")
    assert page.text("command") == f"fishmod {command}"
    assert hashlib.sha256((tmp_path / "my lakes.csv").read_bytes()).hexdigest() in page.source
    assert "7 for the bootstrap" in page.text("repeat")


@pytest.mark.parametrize(
    ("name", "reason"), [("lakes.csv", "must end in .html"), ("no/r.html", "does not exist")]
)
def test_a_name_that_cannot_be_a_report_is_refused(tmp_path, name, reason):
    with pytest.raises(fm.DataError, match=reason):
        fm.Petersen(BY_LAKE, LAKES).fit().report(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_without_matplotlib_the_rest_is_written(report, monkeypatch):
    monkeypatch.setattr("fishmod.presentation.report.figures.find_spec", lambda name: None)
    with pytest.warns(fm.FishmodWarning, match="no plots"):
        page = report(fm.Petersen(BY_LAKE, LAKES[:1]).fit())
    assert "need matplotlib" in page.text("plots")


def test_a_legend_leaves_the_data_on_axes_of_the_users_own(figures):
    from matplotlib import pyplot

    figure, (above, below) = pyplot.subplots(2)
    Counter("~ 1", {"count": [30, 51]}).fit().plot(ax=above)
    figure.draw_without_rendering()
    box = above.get_legend().get_window_extent()
    assert not box.overlaps(above.bbox) and not box.overlaps(below.bbox)


def test_a_plot_of_the_fit_says_so_once_the_estimate_has_been_scaled(figures):
    res = Counter("~ 1", {"count": [30, 51]}).fit()
    assert "before scale(0.5)" in res.scale(0.5).plot().get_title()
    assert "before" not in res.by().plot().get_title()


def test_shares_of_a_whole_are_answered_by_their_rows(report, example_fit):
    answer = report(example_fit("MeshSelectivity").composition()).text("answer")
    assert "for length 24" in answer


def test_a_curve_is_drawn_when_only_its_coefficients_have_the_method(report, example_fit):
    page = report(example_fit("CaptureModel"), method="profile")
    assert "is not shown" not in page.text("plots")


def test_several_surveys_are_answered_by_the_total_of_each(report):
    years = pd.concat([LAKES.assign(year=2023), LAKES.assign(year=2024, m2=[50, 20])])
    res = fm.Petersen(BY_LAKE, years).fit()
    page = report(res)
    assert f"{res.by().params[2024]:.0f} (" in page.text("answer")
    assert "lake" not in page.text("answer")
    assert [row[0] for row in page.rows("further")[1:3]] == ["2023", "2024"]


def test_a_regression_of_the_same_fit_is_not_called_a_separate_model(report):
    table = fm.TagRecovery.example().data
    flows = {"stratum": ["early", "middle", "late"], "flow": [1, 2, 4]}
    page = report(fm.TagRecovery("~ flow", table, covariates=flows).fit())
    assert "separate model" not in page.text("methods")


def test_a_carcass_survey_opens_with_its_escapement(report, example_fit):
    page = report(example_fit("JollySeber"))
    assert page.text("answer").startswith("The estimated gross superpopulation")
    assert "_escapement" not in page.source


@pytest.mark.parametrize("heading", ["catch_tonnes", "catch"])
def test_a_weight_is_not_rounded_to_whole_fish(report, heading):
    passes = {heading: [0.415, 0.332, 0.209, 0.154], "effort": [10, 11, 9, 10]}
    res = fm.Removal(f"{heading} ~ 1", passes).fit("leslie")
    assert f" is {res.estimate:.3f}," in report(res).text("answer")
    assert f"{res.estimate:.4f}" in res.summary().as_text()


@pytest.mark.parametrize(
    ("catch", "method", "words"),
    [
        ([20, 22, 25], None, "should not be quoted alone"),
        ([0, 0, 0], None, "limits have no width"),
        ([500, 60, 40, 40], "leslie", "impossible, since 640 were seen"),
    ],
)
def test_the_answer_does_not_vouch_for_an_unusable_estimate(report, catch, method, words):
    assert words in report(fm.Removal("catch ~ 1", {"catch": catch}).fit(method)).text("answer")


def test_a_command_without_a_seed_is_given_the_one_that_was_drawn(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LAKES.to_csv("lakes.csv", index=False)
    main(shlex.split(f"fit Petersen '{BY_LAKE}' lakes.csv --bootstrap 30 --report r.html"))
    first = read(tmp_path / "r.html")
    main(shlex.split(first.text("command"))[1:])
    assert read(tmp_path / "r.html").text("repeat") == first.text("repeat")


def test_a_work_that_only_the_docstring_has_is_listed(report):
    class Cited(WordyCounter):
        """Counts.

        References
        ----------
        Agency, The (2001). A manual.

        Other, An (1999). Not cited.
        """

        def write_up(self, method, options, facts):
            return WriteUp("Counts were doubled (Agency 2001).")

    references = report(Cited("~ 1", {"count": [3]}).fit()).text("references")
    assert "A manual." in references and "Not cited" not in references
