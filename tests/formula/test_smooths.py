"""``cr``, ``cc`` and ``standardize``, against patsy and against repeated rows."""

import numpy as np
import pandas as pd
import patsy
import pytest

import fishmod as fm
from fishmod.plugin import Formula, Table

RNG = np.random.default_rng(7)
DATA = pd.DataFrame(
    {"x": RNG.integers(1, 13, 60) * 1.0, "z": RNG.normal(size=60), "g": list("abc") * 20}
)
BEYOND = pd.DataFrame({"x": [-3, 1, 6.5, 12, 20], "z": [-9, 0, 1, 2, 9], "g": list("abcab")})
CENTRED = "constraints='center'"


def matrix(right, data=DATA, new=None):
    return Formula(f"~ {right}").design(Table(data)).matrix(Table(data if new is None else new))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("cr(x, df=4)", f"cr(x, df=4, {CENTRED})"),
        ("cr(x, 2)", f"cr(x, 2, {CENTRED})"),
        ("cc(x, df=4)", f"cc(x, df=4, {CENTRED})"),
        ("cr(x, knots=[4, 8])", f"cr(x, knots=[4, 8], {CENTRED})"),
        ("0 + cr(x, df=4)", None),
        ("0 + cc(x, df=3, lower_bound=0, upper_bound=12)", None),
        ("cr(x, df=4, constraints=None)", None),
        (f"0 + cr(x, df=4, {CENTRED})", None),
        ("cr(x, df=3, constraints=[1, 0, 0, 0])", None),
        ("z:cr(x, df=3)", None),
        ("0 + cr(x, df=3) + cr(z, df=3)", f"0 + cr(x, df=3) + cr(z, df=3, {CENTRED})"),
        ("0 + g + cr(x, df=3)", f"0 + g + cr(x, df=3, {CENTRED})"),
        ("standardize(x) + standardize(z, ddof=1)", None),
        ("standardize(x, rescale=False)", None),
    ],
)
def test_columns_equal_patsys_within_the_range_and_beyond(ours, theirs):
    fitted = patsy.dmatrix(theirs or ours, DATA)
    np.testing.assert_allclose(matrix(ours), fitted, atol=1e-10)
    beyond = patsy.dmatrix(fitted.design_info, BEYOND)
    np.testing.assert_allclose(matrix(ours, new=BEYOND), beyond, atol=1e-10)


@pytest.mark.parametrize(
    ("right", "holds_the_mean"),
    [
        ("0 + cr(x, 3) + g", True),
        ("0 + cc(x, 3) * g", True),
        ("0 + g:cr(x, 3)", True),
        ("g:cr(x, 3)", True),
        ("z * cr(x, 3)", True),
        ("cr(x, 2) * cr(z, 2)", True),
        ("0 + cr(x, 3):cr(z, 3)", True),
        ("0 + cr(x, 3) + bs(z, 4, intercept = TRUE)", True),
        ("0 + cr(x, 3) + cc(z, 3, constraints = NULL)", True),
        ("0 + z + z:cr(x, 3)", False),
    ],
)
def test_a_spline_is_centred_only_where_it_would_be_collinear(right, holds_the_mean):
    columns = matrix(right)
    assert np.linalg.matrix_rank(columns) == columns.shape[1]
    with_ones = np.column_stack([columns, np.ones(len(DATA))])
    assert (np.linalg.matrix_rank(with_ones) == columns.shape[1]) == holds_the_mean


@pytest.mark.parametrize("term", ["cr(x, 4)", "cc(z, 4)", "standardize(x, ddof = 1)"])
def test_frequencies_equal_repeated_rows_even_where_they_are_zero(term):
    freq = np.where(DATA.x == 12, 0, np.arange(60) % 5)
    design = Formula(f"~ {term}").design(Table(DATA).tallied(freq * 1.0))
    repeated = matrix(term, DATA.loc[DATA.index.repeat(freq)], new=DATA)
    np.testing.assert_allclose(design.matrix(Table(DATA)), repeated, atol=1e-12)


def test_frequencies_are_not_written_out():
    design = Formula("~ cr(x, 3)").design(Table(DATA).tallied(np.full(60, 1e12)))
    np.testing.assert_allclose(design.matrix(Table(DATA)), matrix("cr(x, 3)"), atol=1e-12)


@pytest.mark.parametrize(("bounds", "codes"), [("", ["spline_extrapolation"]), (", 0, 12", [])])
def test_a_cycle_that_was_only_guessed_is_flagged_beyond_its_ends(bounds, codes):
    findings = []
    design = Formula(f"~ cc(x, 3, NULL{bounds})").design(Table(DATA))
    design.matrix(Table(BEYOND), diagnostics=findings)
    assert [each.code for each in findings] == codes


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("cr(x)", "either df= or knots="),
        ("cr(x, df = 12)", "needs 13 distinct values, and the data have 12"),
        ("cc(x, df = 11)", "needs 12 distinct values, and the data have 11"),
        ("cr(x * 0, df = 2)", "the data have 1"),
        ("cr(x, df = 1)", "from 2 to"),
        ("cc(x, df = 1)", "from 2 to"),
        ("cc(x, knots = 5)", "2 or more"),
        ("cr(x, knots = 40)", "above upper bound"),
        ("cr(log(x - 1), 3)", "finite"),
        ("cr(x, 3, constraints = 'none')", "constraints must be"),
        ("cr(x, 3, upper_bound = 9, extrapolation = 'raise')", "beyond"),
        ("standardize(x * 0 + 0.1)", "do not vary"),
    ],
)
def test_a_spline_that_cannot_be_made_says_why(term, message):
    with pytest.raises(fm.FormulaError, match=message):
        matrix(term)
