"""Each way in which formulaic, left to itself, fails or misleads."""

import pickle

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Formula, Table

DATA = pd.DataFrame(
    {"y": [0, 1, 0, 1, 1, 0], "x": [1, 2, 3, 4, 5, 6], "g": list("abcabc"), "h": [1, 1, 2, 2, 3, 3]}
)


def columns(text, data=DATA, new=None, context=None):
    design = Formula(text, context).design(Table(data))
    return pd.DataFrame(design.matrix(Table(data if new is None else new)), columns=design.names)


@pytest.mark.parametrize(
    ("bar", "slopes", "intercept", "correlated"),
    [("(1 | h)", 0, True, True), ("(1 + x | h)", 1, True, True), ("(0 + x || h)", 1, False, False)],
)
def test_bar_terms_are_split_off(bar, slopes, intercept, correlated):
    formula = Formula(f"y ~ x + {bar} + g")
    (term,) = formula.bars
    assert (len(term.effects.terms), term.effects.intercept) == (slopes, intercept)
    assert (term.group.label, term.correlated) == ("h", correlated)
    assert formula.design(Table(DATA), bars=True).names == ["Intercept", "x", "g[T.b]", "g[T.c]"]
    with pytest.raises(fm.FormulaError, match="random effects"):
        formula.design(Table(DATA))


@pytest.mark.parametrize(
    "text", ["y ~ x | h", "y ~ x * (1 | h)", "y ~ x - (1 | h)", "y ~ (1 | g | h)"]
)
def test_a_misplaced_bar_is_refused(text):
    with pytest.raises(fm.FormulaError, match="bar|added"):
        Formula(text)


@pytest.mark.parametrize("left", ["y + (1 | h)", "(0 + x || h)", "cbind(y, x + (1 + x | h))"])
def test_a_bar_term_on_the_left_is_not_read_as_or(left):
    with pytest.raises(fm.FormulaError, match="belongs on the right"):
        Formula(f"{left} ~ 1")
    assert Formula("(2 > x) | (x > 5) ~ 1").response(Table(DATA)).sum() == 2


def test_an_offset_is_not_a_fitted_column():
    design = Formula("y ~ g + offset(log(x)) + offset(h)").design(Table(DATA))
    assert design.names == ["Intercept", "g[T.b]", "g[T.c]"]
    np.testing.assert_allclose(design.offset(Table(DATA)), np.log(DATA.x) + DATA.h)


def test_the_left_side_is_arithmetic():
    np.testing.assert_allclose(Formula("x + h ~ 1").response(Table(DATA))[:, 0], DATA.x + DATA.h)
    np.testing.assert_allclose(Formula("x / h ~ 1").response(Table(DATA))[:, 0], DATA.x / DATA.h)
    both = Formula("cbind(y, rest = x - y) ~ 1")
    assert both.responses == ["y", "rest"]
    np.testing.assert_allclose(both.response(Table(DATA)).sum(axis=1), DATA.x)


def test_a_text_response_is_not_turned_into_dummies():
    with pytest.raises(fm.DataError, match="column 'g'.*not a number"):
        Formula("g ~ 1").response(Table(DATA))


@pytest.mark.parametrize("term", ["I(x^2)", "I(x**2)", "{x**2}", "np.power(x, 2)"])
def test_a_caret_is_a_power_even_on_small_integers(term):
    data = pd.DataFrame({"x": np.array([1, 2, 3, 300], dtype="int16")})
    assert columns(f"~ 0 + {term}", data).iloc[:, 0].tolist() == [1, 4, 9, 90000]


def test_statsmodels_spellings():
    ours = columns("~ C(h) + np.log(x) + C(g, Treatment('b'))")
    np.testing.assert_array_equal(ours, columns("~ factor(h) + log(x) + relevel(g, 'b')"))
    assert "C(h)[T.2]" in ours


def test_a_dot_is_every_other_column():
    assert list(columns("y ~ . - g")) == ["Intercept", "x", "h"]


@pytest.mark.parametrize(
    "text", ["", "  ", "y", "y ~", "y ~ x ~ h", "y ~ (x", "y ~ 2", "y ~ fork len"]
)
def test_a_malformed_formula_is_an_error(text):
    with pytest.raises(fm.FormulaError) as caught:
        Formula(text)
    assert "\x1b" not in str(caught.value)


@pytest.mark.parametrize("shift", [1, 2])
def test_the_log_of_zero_or_less_names_its_rows(shift):
    with pytest.raises(fm.DataError, match=r"rows? 0.*not a finite number"):
        columns(f"~ log(x - {shift})")


def test_awkward_names():
    data = DATA.rename(columns={"x": "fork.len", "g": "class", "h": "längd"}).assign(
        **{"a b": DATA.x}
    )
    names = list(columns("~ log(fork.len) + C(class) + längd + `a b` + sqrt(Q('a b'))", data))
    assert names[1:3] == ["log(fork.len)", "C(class)[T.b]"]
    assert names[4:6] == ["längd", "a b"]


@pytest.mark.parametrize("name", ["C", "I", "log", "scale", "T", "pi"])
def test_a_column_does_not_hide_a_function(name):
    ours = columns(f"~ {name} + C(h) + I(log(scale(x) + 9))", DATA.assign(**{name: DATA.x * 2}))
    assert ours[name].tolist() == [2, 4, 6, 8, 10, 12]


@pytest.mark.parametrize("term", ["x", "scale(x)", "center(x)", "poly(x, 2)", "bs(x, df=4)"])
def test_a_missing_value_is_never_dropped_in_silence(term):
    data = DATA.assign(x=[1, 2, np.nan, 4, 5, 6]).set_axis(list("pqrstu"))
    with pytest.raises(fm.DataError, match="column 'x', row r: the value is missing"):
        columns(f"~ {term}", data)


def test_an_experiment_drops_only_the_incomplete_rows_even_with_a_repeated_index():
    data = pd.concat([DATA, DATA]).assign(x=[np.nan, *range(11)])
    with pytest.warns(fm.FishmodWarning, match="1 of 12 rows were dropped"):
        res = fm.CaptureModel("y ~ scale(x)", data).fit()
    pd.testing.assert_series_equal(
        res.params, fm.CaptureModel("y ~ scale(x)", data[1:]).fit().params
    )


def test_infinity_is_refused():
    with pytest.raises(fm.DataError, match="row 1: the value is infinite"):
        columns("~ x", DATA.assign(x=[1, np.inf, 3, 4, 5, 6]))


def test_an_unseen_level_is_not_the_reference():
    with pytest.raises(fm.DataError, match=r"row 1: g has levels that the model never saw \(z\)"):
        columns("~ g", new=pd.DataFrame({"g": ["a", "z"]}))


@pytest.mark.parametrize("label", ["2", 2.0, " 2 ", "2.0"])
def test_a_level_matches_in_any_dtype(label):
    assert columns("~ factor(h)", new=pd.DataFrame({"h": [label]})).iloc[0].tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    "change",
    [
        pd.DataFrame.convert_dtypes,
        lambda t: t.astype(object),
        lambda t: t.astype({"g": "category"}),
    ],
)
def test_dtypes_change_nothing(change):
    pd.testing.assert_frame_equal(columns("~ x * g", change(DATA)), columns("~ x * g"))


def test_numbers_held_as_text():
    assert columns("~ x", DATA.assign(x=(DATA.x / 2).astype(str)))["x"].tolist()[:2] == [0.5, 1]
    design = Formula("~ h").design(Table(DATA.astype({"h": str})))
    assert (design.names[1], design.diagnostics[0].code) == ("h[T.2]", "numbers_as_text")
    with pytest.raises(fm.DataError, match="row 2: text among numbers.*'3,5'"):
        columns("~ x", DATA.assign(x=["1.5", "2.5", "3,5", "4", "5", "6"]))


def test_unused_categories_give_no_column():
    data = DATA.assign(g=pd.Categorical(DATA.g, ["z", "c", "b", "a"]))
    assert list(columns("~ g", data)) == ["Intercept", "g[T.b]", "g[T.a]"]


def test_a_factor_with_one_level_does_not_vanish():
    with pytest.raises(fm.DataError, match="single level 'a'"):
        columns("~ x + g", DATA.assign(g="a"))


def test_an_ordered_categorical_gets_rs_polynomial_contrasts():
    ours = columns("~ g", DATA.assign(g=pd.Categorical(DATA.g, ordered=True)))
    np.testing.assert_allclose(ours["g[.L]"][:3], [-(0.5**0.5), 0, 0.5**0.5], atol=1e-12)


def test_capitals_do_not_sort_first():
    data = DATA.assign(g=["apple", "Banana", "cherry"] * 2)
    assert list(columns("~ g", data))[1:] == ["g[T.Banana]", "g[T.cherry]"]


def test_dates_need_a_choice():
    data = DATA.assign(day=pd.to_datetime(["2020-06-01", "2020-06-02"] * 3))
    with pytest.raises(fm.DataError, match=r"holds dates.*factor\(day\)"):
        columns("~ day", data)
    assert list(columns("~ factor(day)", data))[1] == "factor(day)[T.2020-06-02]"


@pytest.mark.parametrize("term", ["I(x - x.mean())", "I(x - mean(x))", "center(x)"])
def test_a_mean_is_learned_once(term):
    assert columns(f"~ {term}", new=pd.DataFrame({"x": [10]}))[term].tolist() == [6.5]


def test_a_group_mean_is_recomputed_and_weighted():
    new = pd.DataFrame({"x": [10, 20, 50], "h": [1, 1, 9]})
    design = Formula("~ 0 + group_mean(x, h) + center(x, h)").design(Table(DATA))
    ours = design.matrix(Table(new), animals=np.array([3.0, 1, 1]))
    np.testing.assert_allclose(ours, [[12.5, -2.5], [12.5, 7.5], [50, 0]])


@pytest.mark.parametrize(
    "term", ["ns(x, 3)", "bs(x, 5)", "scale(x)", "poly(x, 2)", "I(x - median(x))"]
)
def test_frequencies_equal_repeated_rows(term):
    freq = np.array([4, 1, 2, 1, 5, 2])
    design = Formula(f"~ {term}").design(Table(DATA).tallied(freq * 1.0))
    repeated = columns(f"~ {term}", DATA.loc[DATA.index.repeat(freq)], new=DATA)
    np.testing.assert_allclose(design.matrix(Table(DATA)), repeated, atol=1e-12)


def test_the_callers_variables_are_not_seen():
    depth = np.arange(6)  # noqa: F841
    with pytest.raises(fm.DataError, match="no column 'depth'"):
        fm.CaptureModel("y ~ depth", DATA)


def test_own_functions_survive_pickling():
    context = {"capped": lambda x, top: x.clip(upper=top), "top": 4}
    res = fm.CaptureModel("y ~ capped(x, top)", DATA, context=context).fit()
    predicted = pickle.loads(pickle.dumps(res)).predict(pd.DataFrame({"x": [4, 6]}))
    assert predicted[0] == predicted[1] == pytest.approx(res.predict(DATA)[5])


@pytest.mark.parametrize(
    "term",
    [
        "__import__('math')",
        "eval('1')",
        "np.load('x')",
        "x.__class__()",
        "I((1).real)",
        "I([v for v in x])",
        "I(x[0])",
        "I(lambda v: v)",
    ],
)
def test_a_formula_is_not_a_program(term):
    with pytest.raises(fm.FormulaError):
        Formula(f"y ~ {term}")


@pytest.mark.parametrize(
    "right",
    [
        "x" + " + x" * 5000,
        "x" + " + x" * 300,
        "(" * 200 + "x" + ")" * 200,
        "-" * 200 + "x",
        "*".join(f"I(x + {i})" for i in range(30)),
        "poly(x, 10^9)",
        "ns(x, 10^9)",
        "I(x %in% 1:10^12)",
        "factor(x):factor(z)",
    ],
    ids=lambda right: right[:20],
)
def test_what_is_beyond_the_limits_is_refused(right):
    identifiers = pd.DataFrame({"x": np.arange(3000), "z": np.arange(3000)})
    with pytest.raises(fm.FormulaError, match="limit|more than|whole number"):
        columns(f"~ {right}", identifiers)


@pytest.mark.parametrize("right", ["a:b", "a * b", "log(a)", "0 + a", "a - b", "(1 | a)", "."])
def test_groups_are_only_names(right):
    assert Formula("~ a + (b + 1) + a").groups() == ["a", "b"]
    with pytest.raises(fm.FormulaError, match="use Huggins"):
        Formula(f"~ {right}").groups("Huggins")
