"""Which of the numbers in a MARK file are frequencies."""

import gzip

import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("error::fishmod.errors.FishmodWarning")

ONE_GROUP = "110 1 3 230;\n011 1 2 210;\n101 1 4 260;\n100 1 2 200;\n010 1 1 150;\n"
TWO_GROUPS = "110 1 0 230;\n011 0 1 210;\n101 1 0 260;\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "fish.inp").write_text(text)
        return fm.read_table(tmp_path / "fish.inp", **options).to_dict("list")

    return read


def test_group_labels(read):
    text = "glabel(1)=Males;\nGLABEL (2) = Adult females;\n1100 4 2;\n0110 0 1;\n"
    assert read(text)["group"] == ["Males", "Adult females", "Adult females"]
    assert read(text, groups=["m", "f"])["group"] == ["m", "f", "f"]


def test_statements_of_a_whole_input_file(read):
    start = "proc title Trout;\nproc chmatrix occasions=3 groups=1 icovar=2;\n"
    table = read(start + "icovariates age length;\ntime interval 1 1;\n" + ONE_GROUP)
    assert (list(table), sum(table["freq"])) == (["history", "freq", "age", "length"], 5)


def test_frequencies_with_leading_zeros(read):
    assert read("1100 0012;\n0110 0001;\n")["freq"] == [12, 1]
    assert read("110\n001;\n011\n010;\n")["freq"] == [1, 10]
    with pytest.raises(fm.DataError, match="line 1 runs on"):
        read("110 1\n101 2;\n")


@pytest.mark.parametrize(
    ("text", "names", "advice", "fish"),
    [
        (ONE_GROUP, {"covariates": ["length"]}, {"groups": 1, "covariates": 2}, 5),
        (TWO_GROUPS, {"groups": ["male"]}, {"groups": 2, "covariates": 1}, 3),
        (TWO_GROUPS, {"covariates": ["age", "length"]}, {"groups": 2, "covariates": 1}, 3),
    ],
)
def test_names_that_leave_a_column_out_are_refused(read, text, names, advice, fish):
    with pytest.raises(
        fm.DataError, match="groups={groups}, covariates={covariates}".format(**advice)
    ):
        read(text, **names)
    assert sum(read(text, **advice)["freq"]) == fish


def test_partial_names_that_fit_the_numbers_are_enough(read):
    assert read(TWO_GROUPS, covariates=["length"])["group"] == ["1", "2", "1"]
    assert read(TWO_GROUPS, groups=["m", "f"])["covariate_1"] == [230, 210, 260]
    assert sum(read(ONE_GROUP, covariates=["age", "length"])["freq"]) == 5


def test_partial_names_that_cannot_be_checked_are_named(read):
    with pytest.warns(fm.FishmodWarning, match="both groups= and covariates="):
        read("110 2 3 230;\n011 5 2 210;\n", covariates=["length"])
    with pytest.warns(fm.FishmodWarning, match="both groups= and covariates="):
        read("110 2 3 4;\n011 5 2 7;\n", groups=["male", "female"])


def test_a_packed_file(tmp_path):
    (tmp_path / "fish.inp.gz").write_bytes(gzip.compress(b"110 4;\n011 3;\n"))
    assert fm.read_table(tmp_path / "fish.inp.gz").freq.sum() == 7
