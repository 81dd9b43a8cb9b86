"""One table as it was typed, and the error for what it leaves unsaid."""

from dataclasses import dataclass, field
from typing import NamedTuple

from opfcore._support.errors import FileError
from opfcore.formats._cells.sheet import Sheet
from opfcore.formats._tables.headers import FIELDS, Header
from opfcore.formats._tables.settings import COLUMN_OPTIONS, SKIP

BLANKS = frozenset({"", "-", "--", "\u2013", "\u2014"})


class TableRow(NamedTuple):
    line: int
    cells: list[str]
    #: Whether it stands under a caption such as "Tie lines".
    tie: bool = False


class Guess(NamedTuple):
    #: An option's value as it is typed, or several files. ``None`` if nothing suggests one.
    value: str | tuple[str, ...] | None
    reason: str


class MissingOptionError(FileError):
    """The tables cannot be read until the user states an option, or names other ``files``."""

    option: str
    table: "Table"
    #: A value that was evident where the error arose.
    guess: Guess | None


@dataclass(eq=False)
class Table:
    sheet: Sheet
    line: int
    #: Empty until it is known, if the table has no header.
    kind: str = ""
    headers: list[Header] = field(default_factory=list)
    rows: list[TableRow] = field(default_factory=list)
    #: Whether its own header says what kind it is.
    has_header: bool = False
    #: The lines of text above it, nearest first.
    captions: list[str] = field(default_factory=list)
    #: What it is called: by its caption, its sheet or its file.
    title: str = ""
    #: The position of each field among the cells.
    positions: dict[str, int] = field(default_factory=dict)
    #: The decimal marks of its numbers.
    marks: set[str] = field(default_factory=set)
    #: The first fault in its layout.
    fault: FileError | None = None

    @property
    def place(self) -> str:
        """As the command line names it."""
        return f"{self.sheet.path.name}{':' * bool(self.sheet.name)}{self.sheet.name}"

    @property
    def width(self) -> int:
        return max((filled_width(row.cells) for row in self.rows), default=0)

    def column(self, position: int) -> list[str]:
        return [row.cells[position] if position < len(row.cells) else "" for row in self.rows]

    def error(self, message: str, row: int | None = None) -> FileError:
        return self.sheet.error(message, self.line if row is None else self.rows[row].line)

    def missing(
        self, option: str, message: str, guess: Guess | None = None, *, on_line: bool = True
    ) -> MissingOptionError:
        line = self.line if on_line else None
        error = MissingOptionError(self.sheet.path, self.sheet.within(message), line)
        error.option, error.table, error.guess = option, self, guess
        return error

    def misnamed(self, message: str, names: dict[str, str], reason: str) -> FileError:
        """An error that other ``names`` for some fields would mend."""
        if self.kind not in COLUMN_OPTIONS:
            return self.error(message)
        by_position = {position: field for field, position in self.positions.items()}
        columns = [
            names.get(by_position[position], header.name) if position in by_position else SKIP
            for position, header in enumerate(self.headers)
        ]
        return self.missing(COLUMN_OPTIONS[self.kind], message, Guess(",".join(columns), reason))

    def field_of(self, header: Header) -> str | None:
        return FIELDS[self.kind].get(header.name)


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


@dataclass
class Notes:
    """What to tell the user, once the tables have been read."""

    #: On how something was read.
    readings: list[tuple[Table, str]] = field(default_factory=list)
    #: On data that are left out.
    unmodelled: list[str] = field(default_factory=list)
