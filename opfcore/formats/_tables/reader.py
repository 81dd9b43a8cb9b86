"""Read a network from the tables in some sheets."""

from collections.abc import Collection, Mapping
from itertools import chain
from pathlib import Path

import numpy as np

from opfcore._support.errors import FileError, InputError
from opfcore.formats._cells.numbers import decimal_marks
from opfcore.formats._cells.sheet import Sheet
from opfcore.formats._tables import roles
from opfcore.formats._tables.assembly import Assembly
from opfcore.formats._tables.columns import Columns
from opfcore.formats._tables.fields import assign_fields
from opfcore.formats._tables.headers import BRANCH, BUS
from opfcore.formats._tables.layout import Layout
from opfcore.formats._tables.settings import COLUMN_OPTIONS, Settings
from opfcore.formats._tables.side_by_side import strips
from opfcore.formats._tables.table import Notes, Table
from opfcore.formats._tables.textbook import textbook_options
from opfcore.network import Network


class Reading:
    """One attempt. What it has found stays, so that advice can be given if it fails."""

    def __init__(self, sheets: list[Sheet], named: Collection[Path]) -> None:
        self.notes = Notes()
        self.tables: list[Table] = []
        self._sheets, self._named = sheets, named
        self._layouts: list[Layout] = []

    def choose_tables(self) -> dict[str, list[Table]]:
        self._layouts = [Layout(strip) for sheet in self._sheets for strip in strips(sheet)]
        found = [table for layout in self._layouts for table in layout.tables]
        chosen = roles.choose_tables(found, self._named, self.notes)
        self.tables = [table for group in chosen.values() for table in group]
        return chosen

    def network(self, path: Path, name: str, options: Mapping[str, object]) -> Network:
        """``path`` stands for all the files in an error."""
        chosen = self.choose_tables()
        if not self.tables:
            raise FileError(
                path,
                "No header row was found with rows below it, and no numbers that could be buses or "
                "branches. "
                "A branch table needs a header such as 'from, to, R (ohm), X (ohm)', a bus table "
                "'bus, P (kW), Q (kVAr)' and a generator table 'bus, Pg (MW)'.",
            )
        if not chosen[BRANCH]:
            raise self.tables[0].missing(
                "files",
                f"There is a {self.tables[0].kind} table, but no branch table with rows in it. If "
                "that is in another file, name both files, or put them in one folder and name the "
                "folder.",
            )
        layout_given = options.keys() & COLUMN_OPTIONS.values()
        settings = Settings(
            {**({} if layout_given else textbook_options(chosen, self.notes)), **options}
        )
        for kind, group in chosen.items():
            for table in group:
                is_named = table is group[0] or not table.has_header
                names = settings.get(COLUMN_OPTIONS.get(kind, "")) if is_named else None
                assign_fields(table, names, self.notes)
        if not chosen[BUS] and "pd" not in chosen[BRANCH][0].positions:
            raise self.tables[0].missing(
                "files",
                "There are branches but no loads. Add P and Q columns or a bus table. If the "
                "tables are in several files, name them all, or name their folder.",
            )
        self._note_overruled(settings)
        self._settle_marks()
        for layout in self._layouts:
            self._read_statements(layout, settings)
        columns = {k: [Columns(table, settings) for table in group] for k, group in chosen.items()}
        for table_columns in chain(*columns.values()):
            _read_base_columns(table_columns, settings)
        with np.errstate(all="ignore"):  # What overflows is refused as not finite.
            return Assembly(columns, settings, self.notes).network(name)

    def _note_overruled(self, settings: Settings) -> None:
        """A unit that is given for columns without one does not overrule a header's."""
        for option, field in (("impedance_unit", "x"), ("power_unit", "pd")):
            for table in self.tables:
                header = table.headers[table.positions[field]] if field in table.positions else None
                if header and header.unit and settings.get(option) not in (None, header.unit):
                    sentence = (
                        f"The column {header.text!r} keeps its own unit, whatever {option} says."
                    )
                    self.notes.readings.append((table, sentence))

    def _settle_marks(self) -> None:
        """Each file's own numbers show its decimal marks."""
        by_file: dict[Path, set[str]] = {}
        for table in self.tables:
            cells = (cell for at in table.positions.values() for cell in table.column(at))
            by_file.setdefault(table.sheet.path, set()).update(decimal_marks(cells))
        proven = set().union(*by_file.values())
        for table in self.tables:
            # Semicolons suggest a country where a point marks thousands, so there it needs proof.
            unproven = proven if table.sheet.separator == ";" else {"."}
            table.marks = by_file[table.sheet.path] or unproven

    def _read_statements(self, layout: Layout, settings: Settings) -> None:
        if layout.tables and not any(table in self.tables for table in layout.tables):
            return  # They are about tables that are not read.
        own = [table for table in self.tables if table.sheet.path == layout.sheet.path]
        for row in layout.statements:
            try:
                settings.read(row.cells, (own or self.tables)[0].marks)
            except InputError as error:
                raise layout.sheet.error(str(error), row.line) from None


def _read_base_columns(columns: Columns, settings: Settings) -> None:
    """A base that is the same throughout may have a column. Only buses may differ in theirs."""
    for base, unit in (("base_mva", "mva"), ("base_kv", "kv")):
        if base in columns and (columns.table.kind, base) != (BUS, "base_kv"):
            for row, value in enumerate(columns.plain(base, 0, unit).tolist()):
                try:
                    if value:
                        settings.state(base, value)
                except InputError as error:
                    raise columns.table.error(str(error), row) from None
