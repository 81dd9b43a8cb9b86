"""One page of cells."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from opfcore._support.errors import FileError, InputError
from opfcore.formats._cells.numbers import decimal_marks, read_number

#: Cells in one file. A table of 100,000 branches has about a million.
MAX_CELLS = 5_000_000


class Row(NamedTuple):
    #: The line of the file or the row of the sheet, from 1.
    line: int
    #: Without the spaces around them. A blank cell is ``""``.
    cells: list[str]


@dataclass
class Sheet:
    """A text file, a sheet of a workbook or a MATLAB matrix, without its blank rows."""

    path: Path
    rows: list[Row]
    #: The name of the sheet or the matrix. A text file has none.
    name: str = ""
    #: What separates a text file's cells. A space stands for any run of spaces and tabs.
    separator: str = ""
    #: Whether it is a MATLAB matrix, which is one table whatever its rows look like.
    is_matrix: bool = False
    #: The comments above a MATLAB matrix, nearest first, and the text of its whole file.
    captions: tuple[str, ...] = ()
    remarks: str = ""

    def error(self, message: str, line: int | None = None) -> FileError:
        return FileError(self.path, self.within(message), line)

    def within(self, message: str) -> str:
        return f"In {self.name}: {message}" if self.name else message

    def number(self, cell: str, line: int) -> float:
        """A cell's value. One that is no number, or could be either of two, is an error."""
        try:
            return read_number(cell, self._marks)
        except InputError as error:
            raise self.error(str(error), line) from None

    @cached_property
    def _marks(self) -> set[str]:
        proven = decimal_marks(cell for row in self.rows for cell in row.cells)
        # Semicolons suggest a country where a point marks thousands, so there it needs proof.
        return proven or (set() if self.separator == ";" else {"."})


def require_few_cells(path: Path, cells: int) -> None:
    if cells > MAX_CELLS:
        raise FileError(
            path,
            f"The file has more than the limit of {MAX_CELLS:,} cells, counting blank ones. Copy "
            "the tables alone into a new file.",
        )
