"""Find the tables in a CSV file, among its titles, notes and blank rows."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from opfcore._support.errors import FileError, UnknownNameError
from opfcore._support.files import read_text
from opfcore.formats._cells.numbers import decimal_marks, is_number
from opfcore.formats._tables import headers
from opfcore.formats._tables.headers import BRANCH, FIELDS, LABEL, UNITS, Header
from opfcore.formats._tables.settings import states_settings

#: Cells in one file. A table of 100,000 branches has about a million.
MAX_CELLS = 5_000_000
_ROWS_BEFORE_A_HEADER = 200
_WIDEST_HEADER = 100
#: A row that is blank, or only rules a line.
_RULE = re.compile(r"[-=_:\s\u2013\u2014]*+")
_TIE_CAPTION = re.compile(r"\W*+(ties|tie[- ]?(lines?|switch(es)?|branch(es)?))( data)?\W*", re.I)
_TIE_MARK = re.compile(r"\b(ties?|open)\b|\*$|^\*", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?(totals?|sum)\b", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    #: Whether it stands under a caption such as "Tie lines".
    tie: bool = False


@dataclass
class Sheet:
    """One table as it was typed."""

    path: Path
    kind: str
    line: int
    headers: list[Header]
    rows: list[Row] = field(default_factory=list)
    #: The position of each field among the cells.
    positions: dict[str, int] = field(default_factory=dict)

    def error(self, message: str, row: int | None = None) -> FileError:
        return FileError(self.path, message, self.line if row is None else self.rows[row].line)


class Layout:
    """A file's tables, its lines that state settings, and the decimal marks that it proves."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sheets: list[Sheet] = []
        self.statements: list[Row] = []
        self._caption: Row | None = None
        self._in_ties = False
        text = read_text(path)
        self.delimiter = self._find_delimiter(text)
        if text.count(self.delimiter) + text.count("\n") > MAX_CELLS:
            raise FileError(path, f"The file has more than the limit of {MAX_CELLS:,} cells.")
        for row in self._rows(text, self.delimiter, strict=True):
            self._place(row)
        for sheet in self.sheets:
            _assign_fields(sheet)
            _check_widths(sheet)
            _check_tie_marks(sheet)
        self.marks = decimal_marks(
            row.cells[position]
            for sheet in self.sheets
            for row in sheet.rows
            for position in sheet.positions.values()
        )

    def _rows(self, text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if strict and any(cell.count("\n") and delimiter in cell for cell in cells):
                    raise csv.Error("a quote takes in the rows that follow it")
                if not _RULE.fullmatch("".join(cells)):
                    yield Row(line, [cell.strip() for cell in cells])
                line = reader.line_num + 1
        except csv.Error as error:
            if strict:
                message = f"This row is not valid CSV: {error}. Check its quotation marks."
                raise FileError(self.path, message, line) from error

    def _find_delimiter(self, text: str) -> str:
        """The one under which a header appears."""
        for delimiter in ",;\t|":
            rows = islice(
                self._rows(text[:100_000], delimiter, strict=False), _ROWS_BEFORE_A_HEADER
            )
            if any(self._as_header(row) for row in rows):
                return delimiter
        raise FileError(
            self.path,
            "No header row was found. A branch table needs one such as 'from, to, R (ohm), "
            "X (ohm)', a bus table 'bus, P (kW), Q (kVAr)' and a generator table 'bus, Pg (MW)'.",
        )

    def _as_header(self, row: Row) -> Sheet | None:
        if not 2 <= sum(map(bool, row.cells)) <= _WIDEST_HEADER or any(map(is_number, row.cells)):
            return None
        cells = [headers.uncommented(row.cells[0]), *row.cells[1:]]
        while not cells[-1]:
            cells.pop()
        parsed = [headers.parse_header(cell) for cell in cells[:_WIDEST_HEADER]]
        title = " ".join(self._caption.cells) if self._caption else ""
        kind = headers.kind_of_table(parsed, title if self.sheets else f"{title} {self.path.stem}")
        return None if kind is None else Sheet(self.path, kind, row.line, parsed)

    def _place(self, row: Row) -> None:
        sheet = self.sheets[-1] if self.sheets else None
        filled = [cell for cell in row.cells if cell]
        first = filled[0]
        if found := self._as_header(row):
            # A header that is repeated, as on a new page, carries the table on.
            if sheet is None or (found.kind, found.headers) != (sheet.kind, sheet.headers):
                self.sheets.append(found)
                self._caption, self._in_ties = None, False
        elif not is_number(first) and states_settings(row.cells):
            self.statements.append(row)
        elif sheet and sheet.kind == BRANCH and _TIE_CAPTION.fullmatch(" ".join(filled)):
            self._caption, self._in_ties = None, True
        elif sheet and _TOTAL.match(first):
            pass
        elif sheet and not sheet.rows and _holds_only_units(filled):
            _apply_units(sheet, row)
        elif first[0] in "#%":
            if sheet and any(map(is_number, filled)):
                raise FileError(
                    self.path,
                    f"This row starts with {first[0]} but holds numbers, so it could be data or a "
                    f"comment. Delete the row or the {first[0]}.",
                    row.line,
                )
        elif sheet and (len(filled) > 2 or first[0].isdigit() or any(map(is_number, filled))):
            self._add(sheet, row)
        elif sum(map(is_number, filled)) > 2:
            raise FileError(self.path, "This row of numbers has no header above it.", row.line)
        else:
            self._caption = row

    def _add(self, sheet: Sheet, row: Row) -> None:
        if self._caption:
            raise FileError(
                self.path,
                "This text stands among the rows of a table. Start it with # if it is a comment, "
                "or write 'Tie lines' if the branches below are open.",
                self._caption.line,
            )
        sheet.rows.append(row._replace(tie=self._in_ties))


def _as_unit(cell: str) -> str:
    return headers.squeezed(cell).strip("()[]")


def _holds_only_units(cells: list[str]) -> bool:
    units = set(map(_as_unit, cells)) - {""}
    return bool(units) and units <= UNITS.keys()


def _apply_units(sheet: Sheet, row: Row) -> None:
    """Take the units from a row of their own under the header."""
    for position, (header, cell) in enumerate(zip(sheet.headers, row.cells, strict=False)):
        unit = UNITS.get(_as_unit(cell), header.unit)
        if header.unit not in ("", unit):
            raise sheet.error(f"The column {header.text!r} has another unit below it. Remove one.")
        sheet.headers[position] = header._replace(unit=unit)


def _assign_fields(sheet: Sheet) -> None:
    known = FIELDS[sheet.kind]
    for position, header in enumerate(sheet.headers):
        name = known.get(header.name)
        if not header.text:
            # pandas writes its index first, under no header.
            if position and any(any(row.cells[position : position + 1]) for row in sheet.rows):
                raise sheet.error(f"Column {position + 1} has values but no header. Give it one.")
        elif name == LABEL or header.text.startswith("#"):
            continue
        elif name is None:
            hint = "Rename it, or start its header with # to leave it out."
            raise sheet.error(
                str(UnknownNameError(f"{sheet.kind} column", header.text, known, hint))
            )
        elif sheet.positions.setdefault(name, position) != position:
            twin = sheet.headers[sheet.positions[name]].text
            raise sheet.error(
                f"The columns {twin!r} and {header.text!r} mean the same. Remove one."
            )


def _check_widths(sheet: Sheet) -> None:
    """A cell too many or too few would shift the others under the wrong headers."""
    width, needed = len(sheet.headers), max(sheet.positions.values()) + 1
    for index, row in enumerate(sheet.rows):
        if any(row.cells[width:]) or (len(row.cells) < needed and not row.tie):
            raise sheet.error(
                f"This row has {len(row.cells)} cells under {width} headers. Give each header one "
                "cell, blank if need be. With decimal commas, separate cells by semicolons.",
                index,
            )
        row.cells.extend([""] * (width - len(row.cells)))


def _check_tie_marks(sheet: Sheet) -> None:
    """Papers mark open branches by an asterisk or a remark, in columns that are not read."""
    if sheet.kind != BRANCH or sheet.positions.keys() & {"in_service", "tie"}:
        return
    labels = [
        position
        for position, header in enumerate(sheet.headers)
        if FIELDS[BRANCH].get(header.name) == LABEL
    ]
    for index, row in enumerate(sheet.rows):
        for cell in (row.cells[position] for position in labels):
            if not row.tie and _TIE_MARK.search(cell):
                raise sheet.error(
                    f"{cell[:40]!r} may mark an open branch. Add a status column, with 1 for "
                    "closed and 0 for open.",
                    index,
                )
