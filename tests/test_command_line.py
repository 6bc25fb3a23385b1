import io
import json
import math
import shlex

import pandas as pd
import pytest

import fishmod as fm
from fishmod.cli.main import main
from fishmod.registry import Registry

from .results.toy_cohorts import LAKE, Cohorts

LAKES = "lake;n1;n2;m2\nRodli;109;177;57\n=Mud;100;50;0\n"
PETERSEN = "fit Petersen 'cbind(n1, n2, m2) ~ lake' lakes.csv"


@pytest.fixture
def fishmod(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lakes.csv").write_text(LAKES)

    def run(command, **tables):
        for name, table in tables.items():
            table.to_csv(f"{name}.csv", index=False)
        try:
            status = main(shlex.split(command))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", fm.estimators())
def test_every_estimator_is_listed_has_help_and_fits_its_example(name, fishmod):
    assert f"\n{name} " in "\n" + fishmod("list")[1]
    assert "--bootstrap" in fishmod(f"fit {name} --help")[1]
    cls, words, tables = fm.estimators()[name], [], {}
    example = cls.example()
    given = {k: v for k, v in example.inputs.items() if not isinstance(v, fm.Results)}
    inputs = dict(given)
    if "capture" in example.inputs:
        trials, capture = (
            example.inputs["capture"]._trials.table.frame,
            example.inputs["capture"]._record.formula,
        )
        given |= {"capture": capture, "capture_data": trials}
        inputs["capture"] = fm.CaptureModel(capture, trials).fit()
    for key, value in (given | example.options).items():
        if isinstance(value, pd.DataFrame):
            tables[key], value = value, f"{key}.csv"
        elif isinstance(value, fm.Uncertain):
            value = f"{value.value}+-{value.se}"
        words += [
            "--" + key.replace("_", "-"),
            value if isinstance(value, str) else json.dumps(value),
        ]
    command = shlex.join(["fit", name, example.formula, "data.csv", *words, "--format", "json"])
    status, out, err = fishmod(command, data=example.data, **tables)
    assert status == 0, err
    expected = cls(example.formula, example.data, **inputs).fit(**example.options)
    assert [row["se"] for row in json.loads(out)["groups"]] == pytest.approx(list(expected.bse))


def test_json_is_valid_with_infinite_limits_and_warnings_stay_out_of_it(fishmod):
    status, out, err = fishmod(f"{PETERSEN} --method bailey --format json")
    exported = json.loads(out, parse_constant=pytest.fail)
    assert (status, exported["upper"]) == (0, "inf")
    assert exported["estimate"] == pytest.approx(109 * 178 / 58 + 100 * 51)
    assert err.startswith("fishmod: warning: No marks were recaptured for lake =Mud")


def test_the_other_formats_and_a_plot(fishmod, tmp_path, figures):
    table = pd.read_csv(io.StringIO(fishmod(f"{PETERSEN} --format csv")[1]), index_col="lake")
    assert list(table.lower.items()) == [("'=Mud", 1431), ("Rodli", 295)]
    assert "<table" in fishmod(f"{PETERSEN} --format html")[1]
    assert "90% logit" in fishmod(f"{PETERSEN} --level 0.9 --interval logit --plot p.png")[1]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_trawl_survey_with_a_fitted_capture_model_and_a_bootstrap(fishmod):
    fish, hauls, strata, trials = fm.datasets.simulate_trawl_survey()[:4]
    _, out, _ = fishmod(
        "fit TrawlSurvey '~ age' fish.csv --hauls hauls.csv --strata strata.csv --format json "
        "--capture 'retained ~ length' --capture-data trials.csv --herding 0.017+-0.01 "
        "--columns 'haul=Tow No' survey=none --by stratum --bootstrap 20 --seed 3 --jobs 1",
        fish=fish.rename(columns={"haul": "Tow No"}),
        hauls=hauls.rename(columns={"haul": "Tow No"}),
        strata=strata,
        trials=trials,
    )
    inputs = {"capture": fm.CaptureModel("retained ~ length", trials).fit(), "strata": strata}
    model = fm.TrawlSurvey("~ age", fish, hauls=hauls, herding=fm.Uncertain(0.017, 0.01), **inputs)
    assert json.loads(out)["se"] == pytest.approx(model.fit().by("stratum").bootstrap(20, 3).se)


def test_a_summary_table_stands_in_for_raw_ones(fishmod):
    command = "fit RiverPassage '~ layer' day.csv --paper-speed 0.478"
    assert "197,384" in fishmod(command, day=fm.datasets.load_mission())[1]


def test_the_tables_may_be_sheets_of_one_workbook(fishmod):
    with pd.ExcelWriter("RIVER~1.xlsx") as book:
        counts = pd.DataFrame({"transect": [1, 2], "count": [5, 7]})
        counts.to_excel(book, sheet_name="counts", index=False)
        pd.DataFrame({"seconds": [2, 2]}).to_excel(book, sheet_name="traces", index=False)
    _, out, _ = fishmod(
        "fit RiverPassage 'count ~ 1' RIVER~1.xlsx#counts --targets RIVER~1.xlsx#traces "
        "--format json"
    )
    assert json.loads(out)["estimate"] == pytest.approx(2 / math.pi * 86400 * 6 / 2)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit Peterson '~ 1' lakes.csv", "Did you mean 'Petersen'"),
        ("fit Petersen '~ 1' absent.csv", "Cannot read absent.csv"),
        ("fit Petersen 'cbind(n1, m2, n2) ~ lake' lakes.csv", "row"),
        ("fit Petersen 'cbind(n1 ~' lakes.csv", "cbind(n1 ~"),
        (f"{PETERSEN} --metod bailey", "--metod"),
        (f"{PETERSEN} --columns haul", "maps roles"),
        ("fit TrapTransect 'n1 ~ 1' lakes.csv --radius 9 --columns haul", "maps roles"),
        (f"{PETERSEN} --columns survey=lake survey=none", "'survey' more than once"),
        (f"{PETERSEN} --plot-kind run", "needs --plot"),
        (f"{PETERSEN} --bootstrap 1", "at least 2"),
        (f"{PETERSEN} --plot no/folder.png", "folder.png"),
        (f"{PETERSEN} --plot p.xyz", "xyz"),
        ("fit TrawlSurvey '~ 1' lakes.csv", "needs --hauls, --strata"),
        ("fit HorvitzThompson 'n1 ~ 1' lakes.csv --capture 'a ~ b'", "--capture-data"),
        ("", "required"),
    ],
)
def test_bad_input_gives_one_message_and_no_output(command, message, fishmod, figures):
    status, out, err = fishmod(command)
    assert status in (1, 2)
    assert (out, err.count("fishmod: error:")) == ("", 1)
    assert message in err


def test_help_describes_the_declared_tables(capsys):
    with pytest.raises(SystemExit):
        main(["fit", "TagRecovery", "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert "columns of --covariates: One row per tagging stratum." in text


def test_a_survey_of_several_columns(tmp_path, capsys):
    path = tmp_path / "lake.csv"
    path.write_text("year,half,n1,n2,m2\n2020,1,99,99,9\n2020,2,199,99,9\n", encoding="utf-8")
    words = ["fit", "Petersen", "cbind(n1, n2, m2) ~ 1", str(path), "--format", "json"]
    assert main([*words, "--columns", "survey=year,half", "freq=none"]) == 0
    groups = json.loads(capsys.readouterr().out)["groups"]
    assert [(each["labels"]["half"], each["estimate"]) for each in groups] == [(1, 999), (2, 1999)]


class Blocked(Cohorts):
    def fit(self, block: int = 1):
        return super().fit(dispersion=block)


@pytest.fixture
def cohorts(fishmod, monkeypatch):
    """Runs a toy plugin that has blocks."""
    registry = Registry()
    registry.register(Cohorts)
    registry.register(Blocked)
    monkeypatch.setattr("fishmod.cli.main.registry", registry)
    return lambda rest, name="Cohorts": fishmod(f"fit {name} '~ 1' lake.csv {rest}", lake=LAKE)


def test_every_format_shows_the_blocks(cohorts):
    assert "Apparent survival" in cohorts("")[1]
    assert "Apparent survival" in cohorts("--format html")[1]
    assert "rates" in json.loads(cohorts("--format json")[1])["blocks"]
    assert "block" not in pd.read_csv(io.StringIO(cohorts("--format csv")[1]))
    table = pd.read_csv(io.StringIO(cohorts("--format csv --block rates")[1]))
    assert table["occasion"].tolist() == [1, 2]
    assert table["estimate"].tolist() == pytest.approx([164 / 220, 93 / 170])


@pytest.mark.parametrize(
    ("options", "first"),
    [
        ("--block rates --bootstrap 9", 164 / 220),
        ("--block deaths --by occasion", 56),
        ("--block 'over(2, start=0.5)'", (164 / 220) ** 2 / 2),
    ],
)
def test_a_block_is_picked_by_name_or_by_a_call(cohorts, options, first):
    exported = json.loads(cohorts(f"{options} --format json")[1])
    assert exported["groups"][0]["estimate"] == pytest.approx(first)


@pytest.mark.parametrize(
    ("block", "status", "message"),
    [
        ("rate", 1, "Did you mean 'rates'"),
        ("_exact", 1, "has no block"),
        ("summary", 1, "has no block"),
        ("over", 1, "takes years, start"),
        ("rates(2)", 1, "takes no arguments"),
        ("over(len([1]))", 2, "arguments are numbers"),
        ("over(**{})", 2, "arguments are numbers"),
        ("over(2).params", 2, "arguments are numbers"),
    ],
)
def test_a_wrong_block_is_explained(cohorts, block, status, message):
    code, _, err = cohorts(f"--block '{block}'")
    assert code == status
    assert message in err


def test_a_plugins_own_keyword_block_keeps_its_option(cohorts):
    exported = json.loads(cohorts("--block 2 --results-block rates --format json", "Blocked")[1])
    assert (exported["dispersion"], exported["steps"]) == (2, ["rates"])
