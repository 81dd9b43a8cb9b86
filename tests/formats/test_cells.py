"""The cells of text tables and workbooks."""

import io
import zipfile

import pytest

import opfcore
from opfcore.formats import read_cells
from opfcore.formats._cells import workbook
from tests.support.workbooks import WRITERS, ods, xlsx


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_cells(path)

    return read


def numbers(sheet):
    return [[sheet.number(cell, row.line) for cell in row.cells] for row in sheet.rows[1:]]


@pytest.mark.parametrize(
    "text",
    [
        "Hour of day,P (kW)\n1,0.5\n\n2,1250.5\n",
        "sep=;\nHour of day;P (kW)\n1;0,5\n2;1.250,5\n",
        "Hour of day\tP (kW)\n1\t0,5\n\t\n2\t1 250,5\n",
        "Hour of day|P (kW)\n1|0.5\n--|--\n2|1250.5\n",
        "Hour of day   P (kW)\n  1  0.5\n\n  2 \t1250.5 % the peak\n",
        '"Hour of day" P (kW)\n1 0,5;\n\n2 1250,5;\n',
    ],
)
def test_the_separator_is_found(read, text):
    (sheet,) = read(text)
    assert sheet.rows[0].cells == ["Hour of day", "P (kW)"]
    assert (numbers(sheet), sheet.rows[-1].line) == ([[1, 0.5], [2, 1250.5]], 4)


@pytest.mark.parametrize("text", ["Load factor\n0,5\n1\n", "Load factor\n0.5\n1\n"])
def test_a_single_column(read, text):
    (sheet,) = read(text)
    assert (sheet.rows[0].cells, numbers(sheet)) == (["Load factor"], [[0.5], [1]])


def test_spaces_within_names_separate_nothing(read):
    assert read("name\tP\nUnit 1 2\t5\nUnit 3 4\t6\n")[0].rows[1].cells == ["Unit 1 2", "5"]


def test_a_number_that_could_be_either_of_two_names_its_line(read):
    with pytest.raises(opfcore.FileError, match=r"line 2: .*decimals or thousands"):
        numbers(read("hour;P\n1;1.250\n")[0])


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_workbook_gives_its_sheets_and_rows(read, suffix):
    rows = [["hour", "P"], [1, 1.234], [], [2, "0,5"]]
    first, second = read(WRITERS[suffix]({"Day": rows, "Notes": [[], [None, "a"]]}))
    assert (first.name, numbers(first), first.rows[-1].line) == ("Day", [[1, 1.234], [2, 0.5]], 4)
    assert second.rows == [(2, ["", "a"])]


@pytest.mark.parametrize("cell", ["=A2*2", "#DIV/0!"])
def test_a_formula_without_a_value_is_no_blank(read, cell):
    with pytest.raises(opfcore.FileError, match=r"line 2: In Day: '#NO VALUE' is not a number"):
        numbers(read(xlsx({"Day": [["hour", "P"], [1, cell]]}))[0])


def edited(data, old, new):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new), zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def test_a_small_workbook_cannot_ask_for_much(read, monkeypatch):
    sheets = {"a": [[1, 2], [3, 4]]}
    repeated = b'<table:table-row table:number-rows-repeated="900000000">'
    for data in (
        edited(xlsx(sheets), b'r="B2"', b'r="XFD1048576"'),
        edited(ods(sheets), b"<table:table-row>", repeated),
    ):
        with pytest.raises(opfcore.FileError, match="limit of 5,000,000 cells"):
            read(data)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(opfcore.FileError, match="unpacks to more than the limit of 1 MiB"):
        read(edited(xlsx(sheets), b"<sheetData>", b"<sheetData>" + b" " * 2**20))
