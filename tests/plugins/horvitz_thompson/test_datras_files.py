"""read_datras, on small simulated exchange files."""

import gzip
import io
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod_horvitz_thompson import read_datras
from fishmod_horvitz_thompson.datras import blocks, source

COD, COD_TSN, HADDOCK = 126436, 164712, 126437
KEY = {"Survey": "SIM", "Quarter": 1, "Country": "DK", "Ship": "S", "Gear": "GOV", "StNo": "007"}
KEY |= {"HaulNo": 1, "Year": 2020}
SPECIES = {"SpecCodeType": "W", "SpecCode": COD, "Sex": -9, "LngtCode": 1, "LngtClass": 30}
USUAL = {
    "HH": {"Stratum": 9, "HaulDur": 30, "ShootLat": 56.5, "ShootLong": -0.5, "HaulLat": 56.53}
    | {"HaulLong": -0.5, "StatRec": "45E9", "Depth": 70, "HaulVal": "V", "StdSpecRecCode": 1}
    | {"BycSpecRecCode": 1, "DataType": "R", "Distance": 3000, "DoorSpread": "80.0"}
    | {"WingSpread": "20.0", "GroundSpeed": "4.0000"},
    "HL": SPECIES
    | {"SpecVal": 1, "TotalNo": 77, "SubFactor": "1.0000", "HLNoAtLngt": "4.00"}
    | {"ValidAphiaID": COD},
    "CA": SPECIES
    | {"AreaCode": "45E9", "PlusGr": -9, "AgeRings": 2, "CANoAtLngt": 3, "IndWgt": "250.5"}
    | {"ValidAphiaID": COD},
}
ONE, TWO = [{}], [{}, {"HaulNo": 2}]


def exchange(hh=TWO, hl=ONE, ca=ONE, *, without=(), order=("HH", "HL", "CA"), arrange=list):
    """Each record is given by how it differs from the usual one."""
    lines = []
    for kind in order:
        usual = {"RecordType": kind} | KEY | USUAL[kind]
        names = arrange([name for name in usual if name not in without])
        lines.append(",".join(names))
        for own in {"HH": hh, "HL": hl, "CA": ca}[kind]:
            lines.append(",".join(str((usual | own)[name]) for name in names))
    return "\n".join(lines) + "\n"


def read(content, species=COD, **options):
    """The three tables and the warnings."""
    content = content.encode() if isinstance(content, str) else content
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tables = read_datras(io.BytesIO(content), species, **options)
    assert all(each.category is fm.FishmodWarning for each in caught)
    return (*tables, [str(each.message) for each in caught])


def says(messages, *patterns):
    return len(messages) == len(patterns) and all(map(re.search, patterns, messages))


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def padded(text):
    return "".join(line + "," * (40 - line.count(",")) + "\n" for line in text.splitlines())


def quoted(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


def long_names(text):
    pairs = """RecordType RecordHeader Ship Platform StNo StationName HaulNo HaulNumber HaulVal
    HaulValidity HaulDur HaulDuration StatRec StatisticalRectangle Stratum DepthStratum Depth
    BottomDepth GroundSpeed SpeedGround ShootLat ShootLatitude ShootLong ShootLongitude HaulLat
    HaulLatitude HaulLong HaulLongitude StdSpecRecCode StandardSpeciesCode BycSpecRecCode
    BycatchSpeciesCode SpecCode SpeciesCode SpecCodeType SpeciesCodeType SpecVal SpeciesValidity
    ValidAphiaID Valid_Aphia Sex IndividualSex SubFactor SubsamplingFactor LngtCode LengthCode
    LngtClass LengthClass HLNoAtLngt NumberAtLength CANoAtLngt NumberAtLength AgeRings IndividualAge
    PlusGr AgePlusGroup IndWgt IndividualWeight""".split()  # noqa: SIM905
    names = dict(zip(pairs[::2], pairs[1::2], strict=True))
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)


RECORDS = {
    "hh": [{}, {"HaulNo": 2, "Distance": -9}, {"HaulNo": 3, "Distance": -9, "GroundSpeed": -9}],
    "hl": [{"SubFactor": 2.5, "Sex": "F"}, {"HaulNo": 2, "LngtCode": ".", "LngtClass": 317}],
    "ca": [{"PlusGr": "+"}, {"AgeRings": 0, "Sex": "M"}],
}
CLEAN = exchange(**RECORDS)
SAVED = {
    "zip": zipped({"notice.txt": "Free", "a/data.CSV": CLEAN, "__MACOSX/._data.csv": ""}),
    "gzip": gzip.compress(CLEAN.encode()),
    "BOM and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": CLEAN.replace("\n", "\r").rstrip(),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "decimal commas": re.sub(r"(?<=\d)\.", ",", padded(CLEAN).replace(",", ";")),
    "blank lines": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "a title": "Données du survey\nsep=,\n".encode("cp1252") + CLEAN.encode(),
    "quotes": quoted(CLEAN),
    "spaces": CLEAN.replace(",", " , "),
    "capitals": CLEAN.upper(),
    "long names": long_names(CLEAN),
    "another order": exchange(**RECORDS, order=("CA", "HL", "HH"), arrange=sorted),
    "blanks for -9": CLEAN.replace(",-9", ","),
    "-9 with decimals": CLEAN.replace(",-9", ",-9.0000"),
    "codes with decimals": CLEAN.replace(",126436", ",126436.0").replace(",2020,", ",2020.0,"),
}


def test_a_sound_file_gives_the_three_tables_and_ages_without_a_warning(tmp_path):
    (path := tmp_path / "exchange.csv").write_text(exchange(hl=[{"SubFactor": 2.5}, *TWO]))
    fish, hauls, ages = read_datras(path, species=COD)
    res = fm.TrawlSurvey(
        "~ age",
        fish,
        hauls=hauls,
        strata={"stratum": ["45E9"], "area": [600]},
        key=ages,
        columns={"survey": ["year", "quarter"]},
    ).fit()
    assert res.params.to_dict() == pytest.approx({(2020, 1, 2): 600 * 18 / 0.12})
    assert not res.diagnostics
    assert " ".join(fish) == "haul year quarter length sex freq raise"
    assert " ".join(ages) == "haul year quarter length age plus sex weight area_code freq"
    assert hauls.iloc[0].to_dict() == {
        "haul": "2020:1:DK:S:GOV:007:1",
        "year": 2020,
        "quarter": 1,
        "stratum": "45E9",
        "rectangle": "45E9",
        "depth_stratum": "9",
        "country": "DK",
        "ship": "S",
        "gear": "GOV",
        "validity": "V",
        "latitude": 56.5,
        "longitude": -0.5,
        "depth": 70,
        "duration": 30,
        "distance": 3000,
        "wing_spread": 20,
        "door_spread": 80,
        "wing_area": 0.06,
        "door_area": 0.24,
        "distance_from": "recorded",
        "filled": False,
    }


@pytest.fixture(scope="module")
def clean():
    return read(CLEAN)


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(form, clean):
    *tables, messages = read(SAVED[form])
    for table, expected in zip(tables, clean, strict=False):
        pd.testing.assert_frame_equal(table, expected)
    assert len(messages) == len(clean[-1])


REFUSED = {
    "no DATRAS exchange": "haul,length\n1,30\n",
    "holds a.csv, b.csv": zipped({"a.csv": CLEAN, "b.csv": CLEAN}),
    "is a workbook": zipped({"[Content_Types].xml": ""}),
    "zip file": zipped({"a.csv": CLEAN})[:-30],
    "no HL records": exchange(hl=[]),
    "no row of headings above": CLEAN.partition("\n")[2],
    "line 7 has 19 cells.*cut short": exchange().rpartition(",")[0],
    "line 5 has 20 cells": exchange(hl=[{"SubFactor": "2,5"}]),
    "line 6 is no HL record": exchange(hl=[{}, {"RecordType": "CA"}]),
    "quote": exchange(hl=[{"Sex": '"F'}, {"Sex": 'F"'}]),
    "lack SubFactor": exchange(without=["SubFactor"]),
    "LngtClass more than once": exchange().replace("TotalNo", "LengthClass"),
    r"several surveys \(BITS, SIM": exchange(ca=[{"Survey": "BITS"}]),
    "more than one record": exchange(hh=[{}, {}]),
    "no HH record.*:7:1": exchange(hl=[{}, {"StNo": 7, "ValidAphiaID": HADDOCK}]),
    "'HLNoAtLngt', row 5: not a number": exchange(hl=[{"HLNoAtLngt": "4.Jan"}]),
    "must not be negative": exchange(hl=[{"SubFactor": "-90.000"}]),
    "whole number": exchange(ca=[{"CANoAtLngt": 1.5}]),
    "between thousands": exchange(hh=[{"Distance": '"3,000"'}]),
    "no position": exchange(hh=[{"ShootLat": "565.000"}]),
    "45E9 for a number": exchange(hh=[{"StatRec": "4.50E+10"}]),
    "no haul has a HaulVal": exchange(hh=[{"HaulVal": "I"}]),
    "no haul has a usable catch": exchange(hl=[{"SpecVal": 4}]),
    "commonest are 126437": exchange(hl=[{"ValidAphiaID": HADDOCK, "SpecCode": HADDOCK}]),
    "only some HL blocks": exchange() + exchange(order=["HL"], without=["ValidAphiaID"]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_damaged_file_is_refused(message):
    with pytest.raises(fm.DataError, match=f"Cannot read the file: .*{message}"):
        read(REFUSED[message])


def test_limits_and_absent_files(monkeypatch, tmp_path):
    with pytest.raises(fm.DataError, match="No such file"):
        read_datras(tmp_path / "absent.zip", COD)
    monkeypatch.setattr(blocks, "_LINES_IN_A_SHEET", CLEAN.count("\n"))
    with pytest.raises(fm.DataError, match="last line of a spreadsheet"):
        read(CLEAN)
    monkeypatch.setattr(source, "MAX_BYTES", len(CLEAN) - 1)
    with pytest.raises(fm.DataError, match="passes the limit"):
        read(SAVED["gzip"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"species": "cod"}, "must be a code"),
        ({"species": []}, "must be a code"),
        ({"valid": ["X"]}, "valid='X'"),
        ({"stratum": "depth"}, "depth_stratum"),
        ({"length_class": 0}, "above 0"),
        ({"length_class": 1.5}, "multiple of 1 cm"),
        ({"length_class": 1.01}, "multiple of 1 cm"),
        ({"fill": 3500}, "fill gives metres"),
        ({"fill": {"wingspread": 20}}, "wing_spread"),
        ({"fill": {"distance": -9}}, "above 0"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(fm.DataError, match=message):
        read(exchange(), **options)


def test_only_valid_hauls_are_kept_and_empty_ones_stay():
    text = exchange(
        hh=[{"StNo": -9}, {"HaulVal": "N", "BycSpecRecCode": 0}, {"HaulNo": 3, "HaulVal": "I"}],
        hl=[{"StNo": ""}, {"HaulNo": 3}],
        ca=[{"StNo": -9}, {"HaulNo": 3}, {"HaulNo": 99}],
    )
    fish, hauls, ages, messages = read(text)
    assert list(fish["haul"]) == list(hauls["haul"]) == ["2020:1:DK:S:GOV:NA:1"]
    assert list(ages["haul"].isna()) == [False, True, True]
    assert says(messages, "left out: 2. I, invalid: 1 .*N, no oxygen: 1 .*inflates a Baltic total")
    _, hauls, _, messages = read(text, valid=("V", "N"), stratum="depth_stratum")
    assert list(hauls["stratum"]) == ["9", "9"]
    assert says(messages, r"invalid: 1 \(\S+\). \[", "not every species was recorded.*: 1 ")
    assert says(read(exchange(hh=[{"StatRec": -9}]))[-1], "without a rectangle have no stratum")


def test_species_are_matched_by_aphia_id_where_there_is_one():
    hl = [{}, {"SpecCodeType": "T", "SpecCode": COD_TSN}, {"ValidAphiaID": HADDOCK}]
    fish, *_, messages = read(exchange(hl=hl), [str(COD), COD_TSN])
    assert (len(fish), messages) == (2, [])
    with pytest.raises(fm.DataError, match="pass species=126436"):
        read(exchange(hl=hl), COD_TSN)
    assert says(read(exchange(hl=hl), [COD, 1])[-1], r"no record has: 1 \(1\)")
    assert says(read(exchange(hl=[{}, {"ValidAphiaID": -9}]))[-1], "no ValidAphiaID.*line 6")
    old = exchange(hl=hl[:2], without=["ValidAphiaID"])
    assert says(read(old)[-1], "codes of two types")
    fish, *_, messages = read(old, [COD, COD_TSN])
    assert (len(fish), messages) == (2, [])


def test_numbers_are_raised_to_the_haul():
    hh = [{"HaulNo": n, "DataType": kind, "HaulDur": 20} for n, kind in enumerate("RSPC", 1)]
    hl = [{"HaulNo": n, "SubFactor": 2, "HLNoAtLngt": 6} for n in (1, 2, 3, 4)]
    hl += [{"SubFactor": -9}, {"HLNoAtLngt": 2.5, "SubFactor": 2}, {"SubFactor": 0.5}]
    hl += [{"HLNoAtLngt": 0}, {"HaulNo": 4, "HLNoAtLngt": 1}, {"SpecVal": 2}, {"SpecVal": 10}]
    fish, *_, messages = read(exchange(hh, hl))
    assert list(fish["freq"]) == [6, 6, 6, 1, 4, 1, 1, 1, 4, 4]
    assert list(fish["raise"]) == pytest.approx([2, 2, 2, 4, 1, 5, 2, 1, 1, 1])
    assert says(messages, r"less than one fish count as one: 1 \(line 15\)")


@pytest.mark.parametrize(
    ("haul", "record"),
    [
        *[({}, {"SpecVal": code}) for code in (0, 4, 5, -9)],
        *[({}, {field: -9}) for field in ("LngtClass", "LngtCode", "HLNoAtLngt")],
        ({}, {"SubFactor": 0}),
        ({"DataType": -9}, {}),
        ({"DataType": "C", "HaulDur": 0}, {}),
    ],
)
def test_a_haul_whose_catch_is_unknown_is_dropped(haul, record):
    second, other = {"HaulNo": 2}, {"ValidAphiaID": HADDOCK, "SpecVal": 4}
    text = exchange([{}, second | haul], [{}, other, second, second | record], [second])
    fish, hauls, ages, messages = read(text)
    assert (len(fish), len(hauls), ages["haul"].count()) == (1, 1, 0)
    assert says(messages, r"unknown are left out: 1 \(\S+:2\).*may lower the total")


def test_lengths_are_floored_to_one_width():
    def coded(*pairs):
        return [{"LngtCode": code, "LngtClass": length} for code, length in pairs]

    fish, _, ages, messages = read(exchange(hl=coded((".", 129), (0, 125)), ca=coded((".", 131))))
    assert [*fish["length"], *ages["length"]] == [12.5, 12.5, 13]
    assert says(messages, "classes of 0.5 cm")
    text = exchange(hl=coded((2, 38), (".", 299)), ca=coded((5, 45)))
    fish, _, ages, _ = read(text)
    assert [*fish["length"], *ages["length"]] == [30, 20, 40]
    fish, *_, messages = read(text, length_class=20)
    assert (list(fish["length"]), messages) == ([20, 20], [])


def test_the_lowest_class_may_start_at_zero():
    small = {"LngtClass": 3}
    text = exchange(hl=[small, {"HaulNo": 2}], ca=[{}, small | {"AgeRings": 0}])
    fish, hauls, ages, _ = read(text, length_class=5)
    design = {"hauls": hauls, "strata": {"area": [12]}}
    res = fm.TrawlSurvey("~ age", fish, **design, key=ages).fit()
    assert res.params.to_dict() == pytest.approx({(2020, 0): 400, (2020, 2): 400})
    catch = {"haul": [*hauls["haul"]] * 2, "length": [0, 5, 10, 15]}
    assert fm.TrawlSurvey("~ length", catch, **design).fit().params.size == 4
    with pytest.raises(fm.DataError, match="must be above 0"):
        fm.TrawlSurvey("~ length", catch | {"length": [0, 30, 31, 32]}, **design)


def test_a_distance_comes_from_the_first_source_that_has_one():
    nothing = {"HaulNo": 4, "Distance": 0, "GroundSpeed": 0, "HaulLat": 56.5, "DoorSpread": 0}
    text = exchange(hh=[*RECORDS["hh"], nothing])
    _, hauls, _, messages = read(text)
    metres = [3000, 3704, 6_371_000 * np.radians(0.03), np.nan]
    np.testing.assert_allclose(hauls["wing_area"], np.multiply(metres, 20e-6))
    assert says(messages, "speed in 1 .*positions in 1", "fill=.*columns={'door_area': None}")
    _, hauls, _, messages = read(text, fill={"distance": 3500, "door_spread": 100})
    assert list(hauls["distance_from"]) == ["recorded", "speed", "positions", "fill"]
    assert list(hauls["filled"]) == [False, False, False, True]
    assert list(hauls["door_area"][[0, 3]]) == [0.24, 0.35]
    assert says(messages, "worked out", "distance in 1 .*door_spread in 1")


def test_ages_keep_identical_rows_and_share_the_lowest_plus_group():
    ca = [{}, {}, {"AgeRings": 0}, {"AgeRings": 6}, {"AgeRings": 9}]
    ca += [{"AgeRings": age, "PlusGr": "+"} for age in (6, 8)]
    ca += [{"AgeRings": 1, "PlusGr": "+", "ValidAphiaID": HADDOCK}]
    ca += [{field: -9} for field in ("AgeRings", "LngtClass", "CANoAtLngt")]
    *_, ages, messages = read(exchange(ca=ca))
    assert list(ages["age"]) == [2, 2, 0, 6, 6, 6, 6]
    assert list(ages["plus"]) == [False] * 3 + [True] * 4
    assert ages["freq"].sum() == 21
    assert says(messages, "left out of ages: 3", "capped at the lowest, 6")


@pytest.mark.parametrize("layout", [{"ca": []}, {"order": ("HH", "HL")}])
def test_a_file_without_ages_gives_a_total(layout):
    fish, hauls, ages, messages = read(exchange(hl=TWO, **layout))
    assert (ages.shape, messages) == ((0, 10), [])
    tables = {"hauls": hauls, "strata": {"area": [12]}, "key": ages}
    with fm.plugin.silenced():
        assert fm.TrawlSurvey("~ 1", fish, **tables).fit().estimate == pytest.approx(800)
    with pytest.raises(fm.DataError, match="No fish was aged"):
        fm.TrawlSurvey("~ age", fish, **tables).fit()
