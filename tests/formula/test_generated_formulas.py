"""Seeded, valid formulas, and what must hold for every one of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import patsy
import pytest

import fishmod as fm
from fishmod.plugin import Formula, Table

COUNT = 80
CENTRE = "constraints='center'"
# Each term as we spell it, and as patsy does; None where patsy has no such term.
MEASURED = [
    ("{}", "{}"),
    ("log({})", "np.log({})"),
    ("I({}^2)", "I({}**2)"),
    ("center({})", "center({})"),
    ("standardize({})", "standardize({})"),
    ("bs({}, df = 3)", "bs({}, df=3)"),
    (f"cr({{}}, df = 2, {CENTRE})", f"cr({{}}, df=2, {CENTRE})"),
    (f"cc({{}}, df = 2, {CENTRE})", f"cc({{}}, df=2, {CENTRE})"),
    ("own({})", "center({})"),
    ("cr({}, 3)", None),
    ("cc({}, 3, lower_bound = 0, upper_bound = 10)", None),
    ("poly({}, 2)", None),
    ("ns({}, 2)", None),
    ("I({0} - mean({0}))", None),
]
IN_PATSY = ["Sum", "Sum(omit=0)", "Helmert", "Poly", "Diff", "Treatment(-1)"]
IN_R = [
    "sum",
    "'contr.helmert'",
    "contr.poly",
    "contr.SAS",
    "contr.sdif",
    "contr.treatment(base=2)",
]
SHAPES = [
    "{0}",
    "{0} + {1}",
    "{0} * {1}",
    "{0} / {1}",
    "{0} + {1} + {2}",
    "{0} * {1} + {2}",
    "({0} + {1} + {2})**2 - {0}:{2}",
]
CONTEXT = {"own": patsy.center}


@dataclass
class Generated:
    text: str
    in_patsy: str | None
    without_contrasts: str


def spellings(column, rng):
    if column in ("length", "depth", "flow"):
        ours, theirs = MEASURED[rng.integers(len(MEASURED))]
        return ours.format(column), theirs and theirs.format(column), ours.format(column)
    contrast = rng.choice([*IN_PATSY, *IN_R])
    term = f"C({column}, {contrast})"
    return term, term if contrast in IN_PATSY else None, column


def generated(seed):
    rng = np.random.default_rng(seed)
    columns = rng.choice(["length", "depth", "sex", "gear", "flow", "crew"], 3, replace=False)
    shape = rng.choice(["", "", "0 + "]) + rng.choice(SHAPES)
    ours, theirs, plain = zip(*(spellings(column, rng) for column in columns), strict=True)
    in_patsy = "~ " + shape.format(*theirs)
    return Generated(
        "~ " + shape.format(*ours),
        None if "None" in in_patsy else in_patsy,
        "~ " + shape.format(*plain),
    )


def study():
    """Fish, occasions, and the long table of every fish on every occasion."""
    rng = np.random.default_rng(0)
    fish = pd.DataFrame(
        {
            "length": rng.uniform(1, 9, 40).round(1),
            "depth": rng.uniform(1, 9, 40).round(),
            "sex": rng.permutation(["female", "male"] * 20),
            "gear": rng.permutation(["fyke", "gill", "seine", "trap"] * 10),
        }
    )
    occasions = pd.DataFrame({"flow": rng.uniform(1, 9, 15), "crew": list("abc") * 5})
    trials = fish.merge(occasions, how="cross")
    return fish, occasions, trials.assign(y=rng.integers(2, size=len(trials)))


FISH, OCCASIONS, TRIALS = study()
FORMULAS = [generated(seed) for seed in range(COUNT)]
TABLE = Table(TRIALS)


@pytest.fixture(scope="module")
def designs():
    learned = [Formula(each.text, CONTEXT).design(TABLE) for each in FORMULAS]
    return list(zip(FORMULAS, learned, [design.matrix(TABLE) for design in learned], strict=True))


def assert_same_span(first, second, text):
    bases = [np.linalg.qr(np.asarray(each))[0] for each in (first, second)]
    assert bases[0].shape == bases[1].shape, text
    np.testing.assert_allclose(
        bases[0] @ (bases[0].T @ bases[1]), bases[1], atol=1e-7, err_msg=text
    )


def test_nearly_all_reach_a_fit_and_contrasts_change_no_fitted_value():
    fitted = 0
    for each in FORMULAS:
        try:
            res = fm.CaptureModel(f"y {each.text}", TRIALS, context=CONTEXT).fit()
        except fm.EstimationError:
            continue
        fitted += 1
        if each.without_contrasts != each.text:
            plain = fm.CaptureModel(f"y {each.without_contrasts}", TRIALS, context=CONTEXT).fit()
            np.testing.assert_allclose(
                res.predict(TRIALS[::7]), plain.predict(TRIALS[::7]), atol=1e-6, err_msg=each.text
            )
    assert fitted >= 0.95 * COUNT


def test_a_few_shuffled_rows_replay_as_in_the_whole_table(designs, rng):
    for each, design, matrix in designs:
        rows = rng.permutation(len(TRIALS))[: rng.integers(1, 6)]
        replayed = design.matrix(Table(TRIALS.iloc[rows]))
        np.testing.assert_allclose(replayed, matrix[rows], atol=1e-10, err_msg=each.text)


def test_frequencies_equal_repeated_rows(rng):
    freq = rng.integers(0, 3, len(FISH)).repeat(len(OCCASIONS)) * rng.integers(1, 3, len(TRIALS))
    tallied, repeated = TABLE.tallied(freq * 1.0), Table(TRIALS.loc[TRIALS.index.repeat(freq)])
    for each in FORMULAS:
        formula = Formula(each.text, CONTEXT)
        ours, expected = (formula.design(table).matrix(TABLE) for table in (tallied, repeated))
        np.testing.assert_allclose(ours, expected, atol=1e-9, err_msg=each.text)


def test_columns_equal_patsys_where_both_mean_the_same(designs):
    shared = [(each, matrix) for each, _, matrix in designs if each.in_patsy]
    assert len(shared) >= COUNT / 5
    for each, matrix in shared:
        theirs = np.asarray(patsy.dmatrix(each.in_patsy, TRIALS))
        # patsy orders its terms otherwise, so each column is looked for among all of theirs.
        nearest = np.abs(matrix[:, :, None] - theirs[:, None, :]).max(axis=0).min(axis=1)
        assert matrix.shape == theirs.shape, each.text
        assert nearest.max() < 1e-9, each.text


def test_fish_times_occasions_equal_the_long_table(designs):
    fish, occasions = Table(FISH), Table(OCCASIONS)
    for each, long_design, matrix in designs:
        formula = Formula(f"{each.text} + offset(depth) + offset(log(flow))", CONTEXT)
        design = formula.crossed_design(fish, occasions)
        by_fish, fish_offset = design.factor(fish, of_cells=False)
        by_occasion, occasion_offset = design.factor(occasions, of_cells=True)
        product = (by_fish[:, None] * by_occasion).reshape(matrix.shape)
        assert design.names == long_design.names
        assert formula.expressions(fish)[-2:] == [["depth"], ["flow"]]
        assert all(len(set(names)) == 1 for names in formula.expressions(fish))
        offset = np.add.outer(fish_offset, occasion_offset).ravel()
        np.testing.assert_allclose(offset, TRIALS.depth + np.log(TRIALS.flow))
        if "poly(" in each.text:  # its columns have length 1, however many rows there are
            assert_same_span(product, matrix, each.text)
        else:
            np.testing.assert_allclose(product, matrix, atol=1e-9, err_msg=each.text)
