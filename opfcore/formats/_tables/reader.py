"""Read a network from one CSV file or from the CSV files of a folder."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from opfcore._support.errors import FileError, InputError
from opfcore.formats._tables.assembly import Assembly
from opfcore.formats._tables.columns import Columns
from opfcore.formats._tables.headers import BRANCH, BUS
from opfcore.formats._tables.layout import Layout
from opfcore.formats._tables.settings import Settings
from opfcore.network import Network

CSV_SUFFIXES = (".csv", ".tsv")


def read_csv_tables(path: Path, options: Mapping[str, object]) -> Network:
    settings = Settings(options)
    files = _files(path)
    layouts = [Layout(file) for file in files]
    proven = set().union(*(layout.marks for layout in layouts))
    tables: dict[str, Columns] = {}
    for layout in layouts:
        # Semicolons suggest a country where a point marks thousands, so there it needs proof.
        marks = layout.marks or (proven if layout.delimiter == ";" else {"."})
        for row in layout.statements:
            try:
                settings.read(row.cells, marks)
            except InputError as error:
                raise FileError(layout.path, str(error), row.line) from None
        for sheet in layout.sheets:
            _add_table(tables, Columns(sheet, marks, settings), settings)
    if not tables.get(BRANCH):
        raise FileError(
            path,
            "There is no branch table with rows in it. Put all the tables in one file, or put "
            "their files in one folder and name the folder.",
        )
    if BUS not in tables and "pd" not in tables[BRANCH]:
        raise FileError(
            path,
            "There are branches but no loads. Add P and Q columns or a bus table. If the tables "
            "are in several files, name their folder.",
        )
    with np.errstate(all="ignore"):  # What overflows is refused as not finite.
        return Assembly(tables, settings).network(path.stem if files == [path] else _name(path))


def _name(folder: Path) -> str:
    return folder.resolve().name or "network"


def _files(path: Path) -> list[Path]:
    try:
        entries = sorted(path.iterdir())
    except (OSError, ValueError):
        return [path]  # Reading it will say what is wrong, if anything is.
    # Hidden files and those that a spreadsheet keeps while it has a table open are not data.
    files = [f for f in entries if f.suffix.lower() in CSV_SUFFIXES and f.name[0] not in ".~"]
    if not files:
        raise FileError(path, "This folder holds no CSV tables. Name a case file in it.")
    return files


def _add_table(tables: dict[str, Columns], table: Columns, settings: Settings) -> None:
    sheet = table.sheet
    first = tables.setdefault(sheet.kind, table).sheet
    if first is not sheet:
        raise sheet.error(
            f"This is a second {sheet.kind} table, after that in {first.path.name}, line "
            f"{first.line}. Join them or remove one."
        )
    # A base that is the same throughout may have a column. Only buses may differ in theirs.
    for base, unit in (("base_mva", "mva"), ("base_kv", "kv")):
        if base in table and (sheet.kind, base) != (BUS, "base_kv"):
            for row, value in enumerate(table.plain(base, 0, unit).tolist()):
                try:
                    if value:
                        settings.state(base, value)
                except InputError as error:
                    raise sheet.error(str(error), row) from None
