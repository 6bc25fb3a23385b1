import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fishmod as fm

CLEAN = """stratum,history,tag,day,length,count,seen
Väner,0101,007,2024-07-31,31.5,1200,yes
NA,1100,12E3,2024-08-01,,85,no
Mud,0011,19,2024-08-02,1028.25,3,yes
"""
TABLE = pd.DataFrame(
    {
        "stratum": ["Väner", "NA", "Mud"],
        "history": ["0101", "1100", "0011"],
        "tag": ["007", "12E3", "19"],
        "day": pd.date_range("2024-07-31", periods=3),
        "length": [31.5, np.nan, 1028.25],
        "count": [1200, 85, 3],
        "seen": ["yes", "no", "yes"],
    }
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, **options):
    return fm.read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def same(frame):
    pd.testing.assert_frame_equal(frame.astype({"day": TABLE.day.dtype}), TABLE)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n", "\n,,,,,,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ", ",\xa0")),
        *(CLEAN.replace(",,", f",{blank},") for blank in ("NA", "n/a", "#N/A", "-", ".", "NULL")),
        GERMAN,
        GERMAN.replace("1028", "1.028").replace("1200", "1.200"),
        GERMAN.replace("1028", "1\u202f028").replace("1200", "1 200"),
        "sep=;\n" + GERMAN,
        CLEAN.replace("85", "\uff18\uff15"),
        CLEAN.replace("seen\n", "seen\n,,,,cm,,\n"),
        CLEAN.replace("2024-07-31", "45504")
        .replace("2024-08-0", "4550")
        .replace("45501", "45505")
        .replace("45502", "45506"),
        CLEAN.replace("1028.25", '"1,028.25"').replace("1200", '"1,200"'),
        "Lake survey, 2024\nCrew: north,,,,,,\n\n" + CLEAN,
        "# lengths in cm, counts in fish\n" + CLEAN + "\nSource: the crew's notebook\n",
        CLEAN.replace("seen\n", "seen\n,,,,(cm),(fish),\n"),
        CLEAN + "Total,,,,,1288,\n",
        CLEAN + "Total,,,,1059.75,1288,\n",
        CLEAN + "Season total,,,,529.9,1288,\n",
        CLEAN + "Total,,,,,1288,\nMean,,,,529.9,429,\n",
        CLEAN + ",,,,,1288,\n",
        CLEAN.replace("seen\n", "seen\nTotal,,,,,1288,\n"),
        CLEAN.replace("Mud", "Subtotal,,,,,1285,\nMud") + "Grand total,,,,,1288,\n",
        GERMAN + "Total;;;;1.059,75;1.288;\n",
        "Date:,31 July,Crew:,north,Boat:,Tern,Gear:,net\n" + CLEAN,
        CLEAN.replace("0101", '"=""0101"""').replace("007", "'007"),
        CLEAN.replace("2024-07-31", "31.7.2024").replace("2024-08-01", "1 Aug 2024"),
    ],
)
def test_every_way_of_saving_gives_the_clean_table(content):
    same(read(content))


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    return book, lambda: (book.save(content), content.getvalue())[1]


def test_a_workbook_with_a_title_notes_and_padded_numbers():
    rows = TABLE.astype(object).where(TABLE.notna(), None).assign(history=[101, 1100, 11])
    book, saved = workbook(
        notes=[["Read me"]], fish=[["Survey"], [], list(TABLE), *rows.values.tolist()]
    )
    for cell in book["fish"]["B"]:
        cell.number_format = "0000"
    same(read(saved()))


def test_two_sheets_of_data_need_a_choice():
    _, saved = workbook(May=[["n"], [1], [2]], June=[["n"], [3.125], [4]])
    with pytest.raises(fm.DataError, match="May, June"):
        read(saved())
    assert list(read(saved(), sheet="June").n) == [3.125, 4]


@pytest.mark.parametrize("histories", [[101, 1100, 11], [1.0101010101010101e19] * 3])
def test_histories_that_a_spreadsheet_made_numbers_are_refused(histories):
    _, saved = workbook(fish=[["history", "n"], *([each, 1] for each in histories)])
    with pytest.raises(fm.DataError, match="as text"):
        fm.Schnabel("history ~ 1", read(saved()))


def test_what_could_be_read_two_ways_names_the_value_and_the_keyword():
    with pytest.raises(fm.DataError, match="'1.200' in the column 'n' could be 1.2 or 1200"):
        read("lake;n\nMud;1.200\n")
    assert read("lake;n\nMud;1.200\n", decimal=",").n.item() == 1200
    with pytest.warns(fm.FishmodWarning, match="day_first"):
        assert read("day,n\n1/2/2024,5\n").day.item() == "1/2/2024"
    months = [read("day,n\n1/2/2024,5\n", day_first=x).day.item().month for x in (True, False)]
    assert months == [2, 1]


def test_a_stray_byte_does_not_garble_the_rest():
    assert (
        list(read("lake,n\nVäner,1\n".encode() + "Väner,2\n".encode("cp1252")).lake)
        == ["Väner"] * 2
    )


def test_one_column_of_decimal_commas():
    assert list(read("length\n12,5\n13\n14,25\n").length) == [12.5, 13, 14.25]


def test_headings_may_be_numbers_and_a_group_may_be_called_total():
    frame = read("stratum,released,1,2\nA,50,5,6\nB,60,7,8\nTotal,70,1,2\n")
    assert (list(frame), len(frame)) == (["stratum", "released", "1", "2"], 3)


def test_rows_that_only_resemble_a_total_or_a_comment_are_kept():
    assert len(read("n,minutes,flow\n4,10,low\n9,10,average\n7,10,high\n")) == 3
    assert len(read("flow,n,minutes\nlow,4,10\nhigh,7,10\naverage,9,10\n")) == 3
    assert list(read("# of fish caught,effort\n12,1\n8,1\n")) == ["# of fish caught", "effort"]


def test_stations_numbered_with_a_point_stay_apart():
    assert list(read("haul,n\n1.1,3\n1.9,4\n1.10,5\n").haul) == ["1.1", "1.9", "1.10"]


def test_times_that_a_spreadsheet_left_just_short_keep_their_hour():
    late = datetime.datetime(2024, 7, 30, 23, 59, 59, 995_000)
    _, saved = workbook(
        counts=[
            ["stamp", "clock", "n"],
            [late, datetime.time(22, 59, 59, 995_000), 1],
            [late, datetime.timedelta(hours=24), 2],
        ]
    )
    frame = read(saved())
    assert (frame.stamp[0], *frame.clock) == (pd.Timestamp("2024-07-31"), "23:00:00", "24:00:00")
    assert read("time,n\n45504.0833,1\n").time.item() == pd.Timestamp("2024-07-31 02:00")


def test_a_table_written_by_r():
    frame = read('"lake" "n"\n"1" "Long Lake" 5\n"2" "Mud" NA\n')
    assert (list(frame.lake), frame.n.sum()) == (["Long Lake", "Mud"], 5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "Väner"),
        (CLEAN + "Total,,,,,1288,\n", "line 5"),
        ("n,m\n1,1\n2,1\n3,1\n4,1\n1o,1\n", "because of '1o'"),
        ("sex,n\nMale,1\nmale.,2\nmale.,2\n", "'Male' is read as 'male.'"),
        ("site,n\nA,1\na,2\n", "'a' is kept apart from 'A'"),
        ("lake;n\nMud;1.200\nLong;850\n", "read as thousands"),
        ("lake\tn\nMud\t1.200\nLong\t850\n", "read as thousands"),
        ("reach;kg\n1.1;1,250\n1.2;2,125\n", "'1,250' in 'kg' is read as thousands"),
        ('nets,kg\n"1,2",1.250\n"2,3",2.125\n', "'1.250' in 'kg' is read as thousands"),
        ("lake,a,b,c\nMud,1,5,3\nLong,2,6,4\nTotal,3,9,9\n", "Line 4 is kept"),
        ("age\n1\n2\n\n4\n", "empty: line 4"),
    ],
)
def test_what_is_guessed_or_left_out_is_said(content, message):
    with pytest.warns(fm.FishmodWarning, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("1,2\n3,4\n5,6\n", "no row of headings"),
        ("a,b\n1,2\n3,4\n5,6,5\n7,8\n", "line 4 has more cells"),
        ("lake,n,notes\nMud,850,\nLong,1,200,\nTarn,12,windy\n", "line 3 has more cells"),
        ('a,b\n1,"2\n3,4\n', "quote"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 128)), "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_bad_files(content, message):
    with pytest.raises(fm.DataError, match=message):
        read(content)


def test_a_workbook_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr("fishmod.tables.files.workbook.MAX_UNPACKED", 10_000)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 20_000)
    with pytest.raises(fm.DataError, match="unpacks"):
        read(content.getvalue())


def inp(tmp_path, text, **options):
    (tmp_path / "fish.INP").write_text(text)
    return fm.read_table(tmp_path / "fish.INP", **options).to_dict("list")


def test_marks_files(tmp_path):
    text = "/* two groups;\n length */\n/* 7 */ 0101 1 0 31 ;\n110 0 1 28;".replace("110 ", "1100 ")
    expected = {"history": ["0101", "1100"], "group": ["1", "2"], "freq": [1, 1]}
    assert inp(tmp_path, text) == expected | {"covariate_1": [31, 28]}
    named = inp(tmp_path, "01 12 7;\n11 0 3;", groups=["male", "female"])
    assert (named["group"], named["freq"]) == (["male", "female", "female"], [12, 7, 3])
    assert inp(tmp_path, "01 12 7;\n11 4 3;", covariates=["age"])["age"] == [7, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("01 12 7;\n11 4 3;", "frequencies or covariates"),
        ("01 12;\n11 4\n10 3;", "line 2.*semicolon"),
        ("01 12;\n11 4", "line 2 does not end"),
        ("/* open\n01 12;", "never closes"),
        ("/* a */ 10 3;\n/* b 01 12;\n/* c */ 11 4;", "line 2 and never closes"),
    ],
)
def test_bad_inp_files(text, message, tmp_path):
    with pytest.raises(fm.DataError, match=message):
        inp(tmp_path, text)
