"""The sheets of Excel and OpenDocument workbooks, which python-calamine reads.

It builds each sheet as a full rectangle, and gives a formula without a value as a blank. So the
archive is looked over first, for its size and for such cells.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from opfcore._support.errors import FileError
from opfcore.formats._cells.numbers import as_cell
from opfcore.formats._cells.sheet import Row, Sheet, require_few_cells

#: What a workbook may unpack to. A sheet of a million cells takes about 40 MiB.
MAX_UNPACKED_BYTES = 64 * 2**20

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_NO_VALUE = "#NO VALUE"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError, OSError),
    *(LookupError, ValueError, RuntimeError, OverflowError),
)
_REMEDY = "Open it in a spreadsheet program, and save it as CSV, or as .xlsx without a password."

_Place = tuple[int, int]


def is_workbook(start: bytes) -> bool:
    """Whether a file that starts so is in one of the containers that workbooks use."""
    return start.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(path: Path, data: bytes) -> list[Sheet]:
    """The visible sheets."""
    try:
        failed = _inspect(path, data) if data.startswith(_ZIP) else {}
    except FileError:
        raise
    except _DAMAGE as error:
        raise FileError(path, f"This is not a workbook, or it is damaged. {_REMEDY}") from error
    sheets = []
    for name, values in _values(path, data):
        grid = [list(map(_text, row)) for row in values]
        for row, column in failed.get(name, ()):
            grid += [[] for _ in range(row + 1 - len(grid))]
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = _NO_VALUE
        rows = [Row(line, cells) for line, cells in enumerate(grid, start=1) if any(cells)]
        sheets.append(Sheet(path, rows, name))
    return sheets


def _values(path: Path, data: bytes) -> list[tuple[str, list[list[Any]]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets, cells = [], 0
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for entry in book.sheets_metadata:
            if (entry.typ, entry.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
                sheet = book.get_sheet_by_name(entry.name)
                rows, columns = sheet.end or (0, 0)
                require_few_cells(path, cells := cells + (rows + 1) * (columns + 1))
                sheets.append((entry.name, sheet.to_python(skip_empty_area=False)))
    except (FileError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library's Rust is no Exception.
        raise FileError(path, f"The workbook cannot be read ({error}). {_REMEDY}") from error
    return sheets


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return as_cell(value)
    return str(value).strip()


def _inspect(path: Path, data: bytes) -> dict[str, list[_Place]]:
    """Refuse what is too large. Returns each sheet's cells whose formulas have no value."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise FileError(
                path,
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} "
                "MiB. Copy the tables alone into a new one, or save them as CSV.",
            )
        # This reads no further than the stated sizes, so it finds an entry that understates its.
        if archive.testzip() is not None:
            raise zipfile.BadZipFile("a checksum is wrong")
        if "content.xml" in archive.namelist():
            _inspect_open_document(path, archive)
            return {}
        failed, cells = {}, 0
        for name, member in _excel_sheets(archive):
            area, failed[name] = _inspect_excel_sheet(archive, member)
            require_few_cells(path, cells := cells + area)
        return failed


def _elements(archive: zipfile.ZipFile, member: str) -> Iterator[tuple[str, dict[str, str], Any]]:
    """Each XML element as it closes, with its tag and attributes free of their namespaces."""
    with archive.open(member) as stream:
        for _, element in ElementTree.iterparse(stream):
            attributes = {key.rpartition("}")[2]: value for key, value in element.items()}
            yield element.tag.rpartition("}")[2], attributes, element
            element.clear()


def _excel_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    members = {
        attributes["Id"]: posixpath.join("/xl", attributes["Target"]).lstrip("/")
        for tag, attributes, _ in _elements(archive, "xl/_rels/workbook.xml.rels")
        if tag == "Relationship"
    }
    seen = set()
    for tag, attributes, _ in _elements(archive, "xl/workbook.xml"):
        if tag == "sheet":
            if (member := members[attributes["id"]]) in seen:
                raise ValueError("two sheets share their cells")
            seen.add(member)
            yield attributes["name"], member


def _inspect_excel_sheet(archive: zipfile.ZipFile, member: str) -> tuple[int, list[_Place]]:
    failed = []
    row, column, height, width = 0, -1, 0, 0
    has_formula = has_value = False
    for tag, attributes, element in _elements(archive, member):
        has_formula |= tag == "f"
        has_value |= tag in ("v", "t") and bool(element.text)
        if tag == "c":
            row, column = _place(attributes["r"]) if "r" in attributes else (row, column + 1)
            kind = attributes.get("t")
            if kind == "e" or (has_formula and not has_value and kind != "str"):
                failed.append((row, column))
            if has_formula or has_value or kind in ("e", "inlineStr"):
                height, width = max(height, row + 1), max(width, column + 1)
            has_formula = has_value = False
        elif tag == "row":
            row, column = int(attributes.get("r", row + 1)), -1
    return height * width, failed


def _place(reference: str) -> _Place:
    """The row and column, from 0, of a reference such as ``AB12``."""
    found = re.fullmatch(r"([A-Z]{1,3})([1-9][0-9]{0,6})", reference.upper())
    if found is None:
        raise ValueError("not a cell's reference")
    column = 0
    for letter in found[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1


def _inspect_open_document(path: Path, archive: zipfile.ZipFile) -> None:
    """Rows and cells may be marked as repeated any number of times."""
    cells = row = column = height = width = 0
    filled = False
    for tag, attributes, _ in _elements(archive, "content.xml"):
        if tag in ("table-cell", "covered-table-cell"):
            column += max(int(attributes.get("number-columns-repeated", 1)), 1)
            kind = attributes.get("value-type")
            if kind == "error" or (kind is None and "formula" in attributes):
                raise FileError(
                    path, "A formula in this row has no value. Mend it or delete it.", row + 1
                )
            if attributes.keys() & {"value-type", "value", "string-value", "formula"}:
                filled, width = True, max(width, column)
        elif tag == "table-row":
            row += max(int(attributes.get("number-rows-repeated", 1)), 1)
            height, column, filled = row if filled else height, 0, False
        elif tag == "table":
            require_few_cells(path, cells := cells + height * width)
            row = height = width = 0
