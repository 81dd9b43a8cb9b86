"""Find the tables in a sheet, among its titles, notes and blank rows."""

import re

from opfcore._support.errors import FileError
from opfcore.formats._cells.numbers import is_number
from opfcore.formats._cells.sheet import Row, Sheet
from opfcore.formats._tables import header_rows
from opfcore.formats._tables.headers import BRANCH, kind_of_table, parse_header
from opfcore.formats._tables.settings import states_settings
from opfcore.formats._tables.table import Table, TableRow, filled_width

_TIE_CAPTION = re.compile(r"\W*+(ties|tie[- ]?(lines?|switch(es)?|branch(es)?))( data)?\W*", re.I)
_TOTAL = re.compile(r"(grand )?(totals?|sum)\b", re.IGNORECASE)
#: Lines of text that are kept from above a table.
_CAPTIONS = 8


class Layout:
    """A sheet's tables, with or without headers, and its lines that state settings."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.tables: list[Table] = []
        self.statements: list[Row] = []
        #: The text since the last row of numbers, and its last row that is no comment.
        self._texts: list[str] = []
        self._caption: Row | None = None
        self._in_ties = False
        for row in sheet.rows:
            try:
                self._place(row)
            except FileError as error:  # It counts only if the network needs this table.
                self.tables[-1].fault = self.tables[-1].fault or error
                self._caption = None
        for table in self.tables:
            _close_gaps(table)
        # A lone short row, such as the counts of buses and lines, is no table.
        self.tables = [t for t in self.tables if t.has_header or len(t.rows) > 1 or t.width > 2]

    def _place(self, row: Row) -> None:
        table = self.tables[-1] if self.tables else None
        filled = [cell for cell in row.cells if cell]
        if not filled:
            return
        first, numbers = filled[0], sum(map(is_number, filled))
        under_header = table is not None and not table.rows
        if table and under_header and header_rows.holds_only_units(filled):
            header_rows.add_second_row(table, row.cells)
        elif not numbers and self._take_header(row):
            pass
        elif not is_number(first) and states_settings(row.cells):
            self.statements.append(row)
            self._texts.append(" ".join(filled))
        elif table and table.kind in (BRANCH, "") and _TIE_CAPTION.fullmatch(" ".join(filled)):
            self._caption, self._in_ties = None, True
        elif table and _TOTAL.match(first):
            pass
        elif table and under_header and header_rows.continues_header(filled):
            header_rows.add_second_row(table, row.cells)
        elif first[0] in "#%":
            self._take_comment(row, filled, numbers)
        elif table and table.has_header and self._is_data(table, filled, numbers):
            self._add(table, row)
        elif numbers > max(len(filled) // 2, 1) or self.sheet.is_matrix:
            self._add(self._headless_table(row), row)
        elif table and not self._caption and is_number(first):
            self._add(table, row)
        else:
            self._caption = row
            self._texts.append(" ".join(filled))

    def _is_data(self, table: Table, filled: list[str], numbers: int) -> bool:
        names = sum(map(bool, self._caption.cells)) if self._caption and table.rows else 0
        if names > 2 and not self._spaced:
            return False  # The numbers stand under a header of some other table.
        return filled[0][0].isdigit() or numbers > (len(filled) // 2 if self._spaced else 0)

    @property
    def _spaced(self) -> bool:
        return self.sheet.separator == " "

    def _take_comment(self, row: Row, filled: list[str], numbers: int) -> None:
        among_rows = self.tables and self.tables[-1].has_header and self.sheet.path.suffix != ".m"
        if among_rows and numbers > (len(filled) // 2 if self._spaced else 0):
            raise self.sheet.error(
                f"This row starts with {filled[0][0]} but holds numbers, so it could be data or a "
                f"comment. Delete the row or the {filled[0][0]}.",
                row.line,
            )
        self._texts.append(("," if self.sheet.separator == "," else " ").join(filled))

    def _take_header(self, row: Row) -> bool:
        headers = header_rows.parse_header_row(row.cells, spaced=self._spaced)
        title = self._title()
        kind = kind_of_table(headers, title) if headers else None
        if kind is None:
            return False
        if self._caption:
            headers = header_rows.with_groups(headers, self._caption.cells)
            kind = kind_of_table(headers, title) or kind
        last = self.tables[-1] if self.tables else None
        if last and (kind, headers) == (last.kind, last.headers):
            return True  # A header that is repeated, as on a new page, carries the table on.
        ties = self._in_ties and kind == BRANCH
        self._start(Table(self.sheet, row.line, kind, headers, has_header=True))
        self.tables[-1].title += " ties" * ties
        return True

    def _title(self) -> str:
        caption = " ".join(self._caption.cells) if self._caption else ""
        return caption if self.tables else f"{caption} {self.sheet.name or self.sheet.path.stem}"

    def _start(self, table: Table) -> None:
        table.title = self._title()
        table.captions = [*self._texts[: -_CAPTIONS - 1 : -1], *self.sheet.captions]
        self.tables.append(table)
        self._caption, self._in_ties = None, False

    def _headless_table(self, row: Row) -> Table:
        """The last table, unless text, a gap or a change of shape starts another."""
        last = self.tables[-1] if self.tables and not self.tables[-1].has_header else None
        if last and self.sheet.is_matrix:
            return last
        if last and not self._caption:
            above = last.rows[-1]
            apart = row.line > above.line + 1 or row.cells[0] in ("0", "1")
            if self._in_ties or not apart or filled_width(row.cells) == filled_width(above.cells):
                return last
        # A header that does not show the table's kind may still name some columns.
        names = self._caption.cells if self._caption else []
        headers = [parse_header(name) for name in names[: filled_width(names)]]
        fits = len(headers) in (filled_width(row.cells), sum(map(bool, row.cells)))
        self._start(Table(self.sheet, row.line, headers=headers if fits else []))
        return self.tables[-1]

    def _add(self, table: Table, row: Row) -> None:
        if self._caption:
            raise self.sheet.error(
                "This text stands among the rows of a table. Start it with # if it is a comment, "
                "or write 'Tie lines' if the branches below are open.",
                self._caption.line,
            )
        table.rows.append(TableRow(row.line, list(row.cells), self._in_ties))
        self._texts.clear()


def _close_gaps(table: Table) -> None:
    """Tabs that were typed to line the columns up leave empty cells that mean nothing."""
    if table.sheet.separator != "\t":
        return
    counts = {sum(map(bool, row.cells)) for row in table.rows}
    names = [header for header in table.headers if header.text]
    if names:
        has_index = not table.headers[0].text and any(table.column(0))  # As pandas writes one.
        aligned = counts == {len(names)} and not has_index
    else:
        aligned = len(counts) == 1 and (
            len({len(row.cells) for row in table.rows}) > 1
            or len({tuple(map(bool, row.cells)) for row in table.rows}) == 1
        )
    if aligned:
        table.headers = names
        for row in table.rows:
            row.cells[:] = filter(None, row.cells)
