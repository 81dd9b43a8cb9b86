"""Split text into cells, at whichever separator it uses."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from opfcore._support.errors import FileError
from opfcore.formats._cells.numbers import is_number
from opfcore.formats._cells.sheet import Row, Sheet, require_few_cells

_SEPARATORS = ",;\t|"
#: The separator is chosen on this many characters.
_SAMPLE = 30_000
#: A row that is blank, or only rules a line.
_RULE = re.compile(r"[-=_:+|\s\u2013\u2014]*+")
_EXCELS_HINT = re.compile(r"\"?sep=.\"?(?=\n)", re.IGNORECASE)
# Between spaces, quotes hold a cell together, and a unit in brackets stays with its name.
_WORD = re.compile(r'"([^"]{0,200}+)"|([^\s|]++(?: ?[(\[][^()\[\]]{1,20}+[)\]])?)')
_WIDE_GAP = re.compile(r"[\t|]|\s\s")


def split_text(path: Path, text: str) -> Sheet:
    if hint := _EXCELS_HINT.match(text):
        text = text[hint.end() :]
    separator = _find_separator(path, text[:_SAMPLE])
    gaps = re.finditer(r"\s++", text) if separator == " " else ()
    cells = sum(1 for _ in gaps) or text.count(separator) + text.count("\n")
    require_few_cells(path, cells)
    return Sheet(path, list(_rows(path, text, separator)), separator=separator)


def _find_separator(path: Path, sample: str) -> str:
    """The one that sets the most numbers apart."""
    rows: dict[str, list[list[str]]] = {}
    for separator in (*_SEPARATORS, " "):
        rows[separator] = []
        with suppress(FileError):  # A sample may end within quotes.
            for row in _rows(path, sample, separator, strict=False):
                rows[separator].append(row.cells)
    numbers = {
        separator: sum(sum(map(is_number, cells)) for cells in split if len(cells) > 1)
        for separator, split in rows.items()
    }
    best = max(_SEPARATORS, key=lambda mark: (numbers[mark], mark in sample))
    if best == "\t" and numbers[best] <= numbers[" "] and _has_spaced_header(rows[best]):
        return " "
    # Spaces also stand within names, so they separate only where numbers are left together.
    if numbers[" "] > numbers[best] and (
        not numbers[best] or any(_holds_several(cell) for cells in rows[best] for cell in cells)
    ):
        return " " if any(len(c) > 1 and any(map(is_number, c)) for c in rows[" "][1:]) else best
    return ";" if best == "," and _is_one_column(rows[";"]) else best


def _has_spaced_header(rows: list[list[str]]) -> bool:
    """Whether the rows have tabs, but the last line of text above them has only spaces."""
    for above, cells in pairwise(rows):
        if len(cells) > 1 and any(map(is_number, cells)):
            return len(above) == 1 and len(above[0].split()) >= sum(map(bool, cells))
    return False


def _holds_several(cell: str) -> bool:
    words = cell.split()
    return sum(map(is_number, words)) > 1 and is_number(words[0]) and not is_number(cell)


def _is_one_column(rows: list[list[str]]) -> bool:
    """Whether these are single numbers with decimal commas, under a header without a comma."""
    cells = [row[0] for row in rows]
    return (
        len(cells) > 1
        and "," not in cells[0]
        and all(map(is_number, cells[1:]))
        and any("," in cell for cell in cells)
    )


def _rows(path: Path, text: str, separator: str, *, strict: bool = True) -> Iterator[Row]:
    if separator == " ":
        yield from _spaced_rows(text)
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if strict and any(cell.count("\n") and separator in cell for cell in cells):
                raise csv.Error("a quote takes in the rows that follow it")
            if separator == "\t" and "".join(cells).count("|") > 1:
                cells = " ".join(cells).strip("| ").split("|")  # Bars set a header's names apart.
            if not _RULE.fullmatch("".join(cells)):
                yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        message = f"This row is not valid CSV: {error}. Check its quotation marks."
        raise FileError(path, message, line) from error


def _spaced_rows(text: str) -> Iterator[Row]:
    lines = [
        (number, line.strip().removesuffix(";"))
        for number, line in enumerate(text.split("\n"), start=1)
        if not _RULE.fullmatch(line)
    ]
    rows, width = [], 0
    for number, line in reversed(lines):  # A header is split to fit the row below it.
        cells = _words(line)
        if cells and is_number(cells[0]):
            cells = _words(re.split(r"\s[%#]", line, maxsplit=1)[0])
            width = len(cells)
        elif len(cells) != width:
            parts = [part.strip() for part in _WIDE_GAP.split(line) if part.strip()]
            cells = parts if len(parts) == width else cells
        if any(cells):
            rows.append(Row(number, cells))
    return reversed(rows)


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)]
