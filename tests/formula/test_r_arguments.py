"""The arguments that R users give to the formula functions."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Formula, Table

HERE = Path(__file__).parent
TERMS = json.loads((HERE / "r_terms.json").read_text(encoding="utf-8"))
DATA = pd.read_csv(HERE / "table.csv")
MESHES = pd.DataFrame(
    {"kept": [int(i * 7 % 5 < 2) for i in range(60)], "mesh": [2, 5, 9] * 20, "age": [1, 2, 3] * 20}
).assign(gear=["gill", "seine", "trap"] * 20)


def design_of(term, data=DATA):
    return Formula(f"~ 0 + {term}").design(Table(data))


@pytest.mark.parametrize("term", TERMS)
def test_a_term_has_rs_levels_and_values_also_on_single_new_rows(term):
    in_r, design = TERMS[term], design_of(term)
    expected = np.array(in_r["values"])[:, None]
    if "levels" in in_r:
        assert design.names == [f"{term}[{level}]" for level in in_r["levels"]]
        contrast = Formula(f"~ {term}").design(Table(DATA)).names[1]
        assert contrast.endswith("[.L]") == in_r["ordered"]
        expected = np.eye(len(in_r["levels"]))[expected[:, 0] - 1]
    np.testing.assert_allclose(design.matrix(Table(DATA)), expected, atol=1e-9)
    alone = [design.matrix(Table(DATA[i : i + 1]))[0] for i in range(6)]
    np.testing.assert_allclose(alone, expected[:6], atol=1e-9)


def test_breaks_given_with_no_other_argument_keep_their_released_names():
    term = "cut(k * 500, c(0, 1000 / 3 + 1000, 2000, Inf))"
    levels = ["(0,1333.33]", "(1333.33,2000]", "(2000,inf]"]
    assert design_of(term).names == [f"{term}[{level}]" for level in levels]


@pytest.mark.parametrize(
    "term", ["cut(x, 3)", "cut(x, quantile(x, c(0, 0.4, 1)), FALSE, TRUE)", "I(x - mean(x, 0.2))"]
)
def test_frequencies_equal_repeated_rows(term):
    freq = np.resize([4, 1, 2], len(DATA))
    tallied = Formula(f"~ 0 + {term}").design(Table(DATA).tallied(freq * 1.0))
    repeated = design_of(term, DATA.loc[DATA.index.repeat(freq)])
    np.testing.assert_allclose(tallied.matrix(Table(DATA)), repeated.matrix(Table(DATA)))


def test_a_simple_polynomial_is_replayed_like_any_other():
    simple, usual = design_of("poly(x, 2, simple = TRUE)"), design_of("poly(x, 2)")
    np.testing.assert_array_equal(simple.matrix(Table(DATA[:3])), usual.matrix(Table(DATA))[:3])


def test_a_row_of_no_animals_sets_no_break():
    table = Table({"x": [0, 4, 6, 10, 50]}).tallied(np.array([1.0, 1, 1, 1, 0]))
    assert Formula("~ cut(x, 2)").design(table).names[1] == "cut(x, 2)[T.(5,10]]"


@pytest.mark.parametrize(
    ("term", "new", "message"),
    [
        ("cut(x, 3)", {"x": [99]}, "Widen the breaks"),
        ("cut(x, 3, FALSE)", {"x": [99]}, "no class for 99"),
        ("interaction(b, cut(x, 2))", {"x": [99], "b": ["u"]}, "Widen the breaks"),
        ("factor(h, labels = 1:3)", {"h": [3]}, "no label for 3"),
    ],
)
def test_a_new_value_is_not_forced_into_a_class(term, new, message):
    with pytest.raises(fm.DataError, match=message):
        design_of(term).matrix(Table(new))


def test_a_value_with_no_class_is_in_no_set():
    design = design_of("as.numeric(cut(x, c(0, 2, 4), c('a', 'b')) %in% c('b'))")
    assert design.matrix(Table({"x": [1, 3, 9]}))[:, 0].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("cut(k, c(1, 3, 8))", "include.lowest = TRUE"),
        ("cut(k, 1)", "number of classes"),
        ("cut(k, c(0, 3, 3, 9))", "must all differ"),
        ("cut(k, 3, c('a', 'b'))", "3 classes, but 2 labels"),
        ("cut(k, 2, c('a', ''))", "blank"),
        ("cut(k, 3, right = 'no')", "TRUE or FALSE"),
        ("cut(k, 3, lables = FALSE)", "no argument lables="),
        ("cut(k, 3, lab = FALSE, labels = FALSE)", "given twice"),
        ("cut(k, seq(0, 9, by = -1))", "by= must lead"),
        ("factor(h, labels = c('a', 'b'))", "2 labels for the 3 levels"),
        ("factor(h, l = 1:3)", "any of levels, labels"),
        ("factor(a, exclude = 'mid')", "rows that hold mid"),
        ("interaction(a, b, TRUE)", "by name"),
        ("relevel(a, 4)", "nor a position from 1 to 3"),
        ("relevel(a, 0)", "nor a position from 1 to 3"),
        ("relevel(factor(h), '1')", "not among the levels 2, 7, 10"),
        ("relevel(cut(k, c(-5, 0, 4, 8)), 1)", "no row holds"),
        ("poly(x, z, degree = 2)", "one variable"),
    ],
)
def test_a_bad_argument_is_named(term, message):
    with pytest.raises(fm.FishmodError, match=message):
        design_of(term)


def test_two_combinations_never_share_a_name():
    with pytest.raises(fm.FormulaError, match="another sep="):
        design_of("interaction(a, b, sep = '')", {"a": [1, 11], "b": [11, 1]})


def test_the_order_of_counts_is_never_changed_by_a_name():
    with pytest.raises(fm.FormulaError, match="named arguments must come last"):
        Formula("cbind(kept = x, z) ~ 1")


def test_a_group_mean_knows_its_groups_in_any_order():
    assert design_of("group_mean(h, x = z)").names_used() == (["z"], [], ["h"])


def other_levels(term):
    names = fm.CaptureModel(f"kept ~ {term}", MESHES).fit().params.index[1:]
    return [name.removeprefix(f"{term}[T.")[:-1] for name in names]


@pytest.mark.parametrize("term", ["relevel(factor(mesh), ref = 2)", "C(mesh, base = 2)"])
def test_a_reference_that_r_reads_otherwise_stays_a_label_and_warns(term):
    with pytest.warns(fm.FishmodWarning, match="'2' or '5'.*ambiguous_reference"):
        assert other_levels(term) == ["5", "9"]


@pytest.mark.parametrize(
    ("term", "others"),
    [
        ("relevel(factor(mesh), ref = '2')", ["5", "9"]),
        ("relevel(factor(mesh), ref = 5)", ["2", "9"]),
        ("relevel(factor(mesh), ref = 3)", ["2", "5"]),
        ("relevel(factor(age), ref = 2)", ["1", "3"]),
        ("relevel(factor(age > 1), ref = 'TRUE')", ["False"]),
        ("relevel(factor(age > 1), ref = 1)", ["True"]),
        ("C(gear, base = 2)", ["gill", "trap"]),
    ],
)
def test_a_reference_with_one_reading_raises_nothing(term, others):
    assert other_levels(term) == others


@pytest.mark.parametrize(
    "term", ["C(gear, Treatment(1))", "C(gear, Treatment(-1))", "C(mesh, Treatment(2))"]
)
def test_treatment_counts_positions_as_statsmodels_does(term):
    import statsmodels.formula.api as smf

    theirs = smf.logit(f"kept ~ {term}", MESHES).fit(disp=0).params
    pd.testing.assert_series_equal(
        fm.CaptureModel(f"kept ~ {term}", MESHES).fit().params, theirs, check_names=False, atol=1e-6
    )
