"""Workbooks of each format, and files that are packed."""

import datetime
import gzip
import io
import re
import zipfile
from dataclasses import dataclass, field

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

import fishmod as fm
from fishmod.cli.main import main

pytestmark = pytest.mark.filterwarnings("error::fishmod.errors.FishmodWarning")

LAKES = [["lake", "n1", "n2", "m2"], ["A", 100, 80, 15], ["B", 70, 29, 9], ["C", 200, 92, 17]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in LAKES).encode()
TABLE = pd.read_csv(io.BytesIO(CSV))


@dataclass
class Page:
    rows: list
    merges: list = field(default_factory=list)  # first row, first column, last row, last column
    hidden_rows: tuple = ()
    name: str = "fish"
    hidden: bool = False

    def cells(self):
        for i, row in enumerate(self.rows):
            yield from ((i, j, value) for j, value in enumerate(row) if value is not None)


def is_formula(value):
    return str(value).startswith("=")


def by_openpyxl(*pages, from_1904=False):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    if from_1904:
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for page in pages:
        sheet = book.create_sheet(page.name)
        sheet.sheet_state = "hidden" if page.hidden else "visible"
        for row in page.rows:
            sheet.append(row)
        for top, left, bottom, right in page.merges:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        for row in page.hidden_rows:
            sheet.row_dimensions[row + 1].hidden = True
    book.save(content)
    return content.getvalue()


def by_xlsxwriter(*pages, from_1904=False):
    content = io.BytesIO()
    options = {"date_1904": from_1904, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(content, options) as book:
        for page in pages:
            sheet = book.add_worksheet(page.name)
            if page.hidden:
                sheet.hide()
            for merge in page.merges:
                sheet.merge_range(*merge, None)
            for cell in page.cells():
                sheet.write(*cell)
            for row in page.hidden_rows:
                sheet.set_row(row, options={"hidden": True})
    return content.getvalue()


def by_xlwt(*pages, from_1904=False):
    book, content = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    for page in pages:
        sheet = book.add_sheet(page.name, cell_overwrite_ok=True)
        sheet.visibility = int(page.hidden)
        for top, left, bottom, right in page.merges:
            sheet.merge(top, bottom, left, right)
        for i, j, value in page.cells():
            style = "yyyy-mm-dd" if isinstance(value, datetime.date) else "General"
            value = xlwt.Formula(value[1:]) if is_formula(value) else value
            sheet.write(i, j, value, xlwt.easyxf(num_format_str=style))
        for row in page.hidden_rows:
            sheet.row(row).hidden = True
    book.save(content)
    return content.getvalue()


def ods_cell(value, **spans):
    if value is None or is_formula(value):
        return table.TableCell(**({"formula": f"of:{value}"} if value else {}))
    if isinstance(value, datetime.date):
        cell = table.TableCell(valuetype="date", datevalue=value.isoformat(), **spans)
    elif isinstance(value, str):
        cell = table.TableCell(valuetype="string", **spans)
    else:
        cell = table.TableCell(valuetype="float", value=value, **spans)
    cell.addElement(text.P(text=str(value)))
    return cell


def by_odfpy(*pages, from_1904=False):
    book, content = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    if from_1904:
        book.spreadsheet.addElement(settings := table.CalculationSettings())
        settings.addElement(table.NullDate(datevalue="1904-01-01"))
    for page in pages:
        book.spreadsheet.addElement(sheet := table.Table(name=page.name))
        spans = {
            (i, j): {"numberrowsspanned": last - i + 1, "numbercolumnsspanned": right - j + 1}
            for i, j, last, right in page.merges
        }
        for i, values in enumerate(page.rows):
            row = table.TableRow(visibility="collapse" if i in page.hidden_rows else "visible")
            for j, value in enumerate(values):
                row.addElement(ods_cell(value, **spans.get((i, j), {})))
            sheet.addElement(row)
    book.write(content)
    return content.getvalue()


@pytest.fixture(params=[by_openpyxl, by_xlsxwriter, by_xlwt, by_odfpy])
def save(request):
    return request.param


def read(content, **options):
    return fm.read_table(io.BytesIO(content), **options)


def read_saying(message, content, **options):
    with pytest.warns(fm.FishmodWarning, match=message):
        return read(content, **options)


def test_every_format_gives_the_same_table(save):
    day = datetime.datetime(2024, 7, 31)
    rows = [["Survey"], [], ["site", "history", "day", "kg"], ["NA", "0101", day, 3.125]]
    rows.append(["Väner", "1100", day, None])
    result = read(save(Page(rows, merges=[(0, 0, 0, 3)])), line_numbers=True)
    assert result.loc[4].tolist() == ["NA", "0101", day, 3.125]
    assert result.loc[5].isna().tolist() == [False, False, False, True]


def test_dates_and_serial_numbers_from_1904(save):
    day = datetime.datetime(2024, 7, 1)
    result = read(save(Page([["date", "set", "n"], [44012, day, 3]]), from_1904=True))
    assert result.iloc[0].tolist() == [day, day, 3]


def test_a_merged_cell_holds_for_each_of_its_rows(save):
    rows = [["stratum", "area", "n"], ["N", 50, 5], [None, None, 7], ["S", 80, 8], [None, None, 2]]
    merges = [(top, left, top + 1, left) for top in (1, 3) for left in (0, 1)]
    result = read(save(Page(rows, merges)))
    assert (list(result.stratum), list(result.area)) == (list("NNSS"), [50, 50, 80, 80])


def test_a_merged_catch_is_named(save):
    rows = [["haul", "catch"], [1, 50], [2, None], [3, 8]]
    assert list(read_saying("B3", save(Page(rows, [(1, 1, 2, 1)]))).catch) == [50, 50, 8]


def test_headings_in_two_tiers(save):
    rows = [["site", "pass", None], [None, 1, 2], ["A", 50, 20], ["B", 40, 11]]
    result = read(save(Page(rows, [(0, 0, 1, 0), (0, 1, 0, 2)])))
    assert result.to_dict("list") == {"site": ["A", "B"], "pass 1": [50, 40], "pass 2": [20, 11]}


def test_a_heading_merged_beside_a_row_of_units(save):
    rows = [["site", "length"], [None, "(cm)"], ["A", 50], ["B", 40]]
    assert list(read_saying("units", save(Page(rows, [(0, 0, 1, 0)]))).length) == [50, 40]


def test_formulas_without_results_are_missing_and_keep_their_row(save):
    rows = [*LAKES[:2], ['="B"', "=40+30", "=20+9", "=2+2"], LAKES[3]]
    result = read_saying("formula in A3, B3, C3, D3 has no saved result", save(Page(rows)))
    assert result.isna().sum(axis=1).tolist() == [0, 4, 0]


def rewritten(content, pattern, replacement):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name)))
    return result.getvalue()


def test_a_zero_that_a_spreadsheet_calculated_is_a_zero():
    content = by_xlsxwriter(Page([*LAKES, ["D", 5, 4, "=2-2"]]))
    assert read(rewritten(content, b'fullCalcOnLoad="1"', b"")).m2.tolist() == [15, 9, 17, 0]


@pytest.mark.parametrize("save", [by_openpyxl, by_xlsxwriter, by_odfpy])
def test_a_row_that_sums_its_columns_is_a_total_whatever_it_shows(save):
    rows = [*LAKES, ["Basin", *(f"=SUM({letter}2:{letter}3)" for letter in "BCD")]]
    pd.testing.assert_frame_equal(read_saying("Left out.*line 5", save(Page(rows))), TABLE)


def test_hidden_rows_are_read_and_named(save):
    result = read_saying("Row 3 of the sheet is hidden", save(Page(LAKES, hidden_rows=(2,))))
    pd.testing.assert_frame_equal(result, TABLE)


def test_notes_in_the_margin(save):
    rows = [LAKES[0], [*LAKES[1], "high water"], [*LAKES[2], None, 7], LAKES[3]]
    pd.testing.assert_frame_equal(read(save(Page(rows))).iloc[:, :4], TABLE)
    rows = [*LAKES, [None] * 5 + ["checked"]]
    pd.testing.assert_frame_equal(read_saying("Left out", save(Page(rows))), TABLE)


def test_a_second_table_without_numbers_is_named_and_can_be_chosen(save):
    tags = [["tag", "site"], *([f"3DD.00{i}A", "weir"] for i in range(9))]
    content = save(Page(tags, name="tags"), Page(LAKES))
    pd.testing.assert_frame_equal(read_saying("'tags' holds a table too", content), TABLE)
    assert [len(read(content, sheet=choice)) for choice in ("tags", 0, "1")] == [9, 9, 3]


def test_a_sheet_that_explains_the_columns_is_passed_over(save):
    meanings = [["lake", "name"], ["n1", "marked"], ["n2", "examined"], ["m2", "recaptured"]]
    pd.testing.assert_frame_equal(read(save(Page(meanings, name="Sheet1"), Page(LAKES))), TABLE)


@pytest.mark.parametrize("save", [by_openpyxl, by_xlsxwriter, by_xlwt])
def test_a_hidden_sheet_is_named_only_if_it_could_be_the_table(save):
    codes = Page([["code", "species"], [1, "cod"], [2, "ling"]], name="codes", hidden=True)
    pd.testing.assert_frame_equal(read(save(Page(LAKES), codes)), TABLE)
    content = save(Page(LAKES), Page(LAKES[:3], name="old", hidden=True))
    pd.testing.assert_frame_equal(read_saying(r"'old' \(hidden\)", content), TABLE)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def test_packed_files():
    archive = zipped({"notice.txt": "Cite us", "a/fish.csv": CSV, "__MACOSX/._fish.csv": "\0"})
    for content in (gzip.compress(CSV), archive, zipped({"fish.xls": by_xlwt(Page(LAKES))})):
        pd.testing.assert_frame_equal(read(content), TABLE)


def test_two_files_in_an_archive_need_a_choice():
    content = zipped({"fish.csv": CSV, "nets.csv": "net,mesh\nA,30\n"})
    with pytest.raises(fm.DataError, match="sheet='fish.csv'"):
        read(content)
    pd.testing.assert_frame_equal(read(content, sheet="fish.csv"), TABLE)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"fish.csv": content})])
def test_a_file_that_unpacks_too_far_is_refused(pack, monkeypatch):
    monkeypatch.setattr("fishmod.tables.files.sources.MAX_BYTES", 10_000)
    with pytest.raises(fm.DataError, match="limit of 10,000 bytes"):
        read(pack(CSV * 1000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param(gzip.compress(CSV)[:30], "cannot be unpacked", id="gzip"),
        pytest.param(zipped({"map.png": ""}), "no CSV file or workbook, but map.png", id="zip"),
        pytest.param(by_xlwt(Page(LAKES))[:700], "not a readable xls ", id="xls"),
        pytest.param(b"<html><table><tr><td>1", "web page", id="html"),
    ],
)
def test_a_refusal_names_its_cause(content, message):
    with pytest.raises(fm.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    "name", ["a.xls#fish", "a.xlsm#fish", "a.ods#fish", "a.zip#a.csv", "a.zip", "a.csv.gz"]
)
def test_the_command_line_takes_each_format(name, tmp_path, capsys):
    macros = b"application/vnd.ms-excel.sheet.macroEnabled.main+xml"
    contents = {
        "a.xls": by_xlwt(Page(LAKES)),
        "a.xlsm": rewritten(by_xlsxwriter(Page(LAKES)), rb'[^"]*sheet\.main\+xml', macros),
        "a.ods": by_odfpy(Page(LAKES)),
        "a.zip": zipped({"a.csv": CSV}),
        "a.csv.gz": gzip.compress(CSV),
        "a.csv": CSV,
    }
    printed = []
    for each in (name, "a.csv"):
        file = each.partition("#")[0]
        (tmp_path / file).write_bytes(contents[file])
        main(["fit", "Petersen", "cbind(n1, n2, m2) ~ lake", str(tmp_path / each), "--format=csv"])
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1] != ""


def test_cells_that_pandas_merged_in_ods():
    saved = io.BytesIO()
    catches = pd.DataFrame({"site": list("AAB"), "haul": [1, 2, 1], "n": [4, 9, 6]})
    catches.set_index(["site", "haul"]).to_excel(saved, engine="odf")
    pd.testing.assert_frame_equal(fm.read_table(io.BytesIO(saved.getvalue())), catches)
