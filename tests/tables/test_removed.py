"""The role ``removed``: how it is read from tables and from MARK's files."""

import io

import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Declaration, Histories, Model


class Tagged(Model):
    declarations = (Declaration("data", "animal", ("freq", "removed"), one_animal=True),)


def read(formula="history ~ 1", columns=None, **more):
    data = pd.DataFrame({"history": ["100", "110", "011"], "freq": [5, 4, 3]} | more)
    model = Tagged(formula, data, columns=columns)
    removed = Histories.read(model.formula, model.data, model.diagnostics).removed
    return removed.tolist(), [str(each.message) for each in model.findings()]


@pytest.mark.parametrize("heading", ["removed", "Removed", "Not released"])
@pytest.mark.parametrize(
    "flags",
    [[0, 1, 0], ["no", "Yes", ""], ["FALSE", "TRUE", None], [None, 1, None], [False, True, False]],
)
def test_flags_as_crews_write_them(heading, flags):
    assert read(**{heading: flags}) == ([False, True, False], [])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"history": ["100", "120", "011"]}, "row 1.*column 'removed'"),
        ({"freq": [5, -1, 3]}, "row 1.*minus sign.*column 'removed'"),
        ({"removed": [3, 1, 0]}, "row 0.*not a count.*Split each row"),
        ({"removed": [0, 1, 2]}, "row 2.*not a count"),
        ({"removed": ["?", 0, 0]}, "row 0.*must be 0 or 1"),
        ({"removed": [-1, 0, 0]}, "row 0.*must be 0 or 1"),
        ({"formula": "cbind(a, b) ~ 1", "a": [1, 2, 0], "b": [1, 0, 1]}, "row 1.*'removed'"),
    ],
)
def test_other_ways_of_marking_a_loss_are_refused(more, message):
    with pytest.raises(fm.DataError, match=message):
        read(**more)


@pytest.mark.parametrize(
    "more",
    [
        {"barged": [0, 1, 0]},
        {"n_dead": [2, 0, 0]},
        {"Chopped?": [None, "Y", None]},
        {"fate": ["released", "transported", "released"]},
        {"mort": [1, 0, 0], "removed": [0, 1, 0]},
    ],
)
def test_an_unused_column_of_losses_gets_one_warning(more):
    (message,) = read(**more)[1]
    assert repr(next(iter(more))) in message
    assert "'removed'" in message
    assert read(columns={"removed": None}, **more) == ([False] * 3, [])


@pytest.mark.parametrize(
    "more",
    [
        {"dead": [0, 0, 1]},
        {"removed": [0, 0, 2]},
        {"retained": [1, 1, 1]},
        {"dead_trees": [3, 0, 1]},
        {"fate": ["not kept", "tag retained", "dead"]},
        {"fate": ["alive", "dead", "alive"], "removed": [0, 1, 0]},
    ],
)
def test_columns_that_change_nothing_raise_nothing(more):
    assert read(**more)[1] == []


def inp(text, **names):
    names = names or {"covariates": []}
    return fm.read_table(io.BytesIO(text.encode()), **names).to_dict("list")


def test_negative_frequencies_are_animals_removed():
    fish = inp("110 3 -2 -0.5;\n110 -1 0 7;\n011 0 4 1.5;", groups=["m", "f"], covariates=["size"])
    assert fish == {
        "history": ["110", "110", "110", "011"],
        "group": ["m", "f", "m", "f"],
        "freq": [3, 2, 1, 4],
        "removed": [0, 1, 1, 0],
        "size": [-0.5, -0.5, 7, 1.5],
    }


def test_single_animals_with_a_covariate_need_no_names(tmp_path):
    (path := tmp_path / "fish.inp").write_text("10 1 210;\n10 -1 180;\n11 1 195;")
    fish = fm.read_table(path)
    assert (list(fish["removed"]), list(fish["covariate_1"])) == ([0, 1, 0], [210, 180, 195])


def test_a_negative_covariate_removes_nobody():
    assert "removed" not in inp("10 4 -3;\n11 2 5;", groups=1, covariates=["change"])


def test_a_covariate_cannot_share_the_name():
    with pytest.raises(fm.DataError, match="Rename that covariate"):
        inp("10 -4 3;\n11 2 5;", groups=1, covariates=["removed"])
