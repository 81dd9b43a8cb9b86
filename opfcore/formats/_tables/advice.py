"""Read tables or, if they leave something unsaid, work out the whole command that reads them.

Each option that is missing is guessed, and the reading is tried again with it, until nothing more
is missing. The network of such a trial is thrown away: only the user can confirm a guess.
"""

import difflib
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from opfcore._support.errors import FileError, InputError
from opfcore.formats._cells.sheet import Sheet
from opfcore.formats._source import MissingPartError, note
from opfcore.formats._tables.guesses import guess
from opfcore.formats._tables.headers import BRANCH, BUS
from opfcore.formats._tables.reader import Reading
from opfcore.formats._tables.roles import is_other_element, kind_by_name
from opfcore.formats._tables.table import Guess, MissingOptionError, Table, filled_width
from opfcore.network import Network

#: In the order of the command. Each has what stands for it if it cannot be guessed, and a value
#: that lets the trials go on.
_OPTIONS: dict[str, tuple[str, object]] = {
    "branch_columns": ("COLUMNS", None),
    "bus_columns": ("COLUMNS", None),
    "bus_types": ("CODES", None),
    "source_bus": ("BUS", None),
    "impedance_unit": ("UNIT", None),
    "power_unit": ("UNIT", None),
    "base_kv": ("KV", 10.0),
    "base_mva": ("MVA", 100.0),
}
_NUMBERS = {"source_bus": int, "base_kv": float, "base_mva": float}
_MOST_TRIALS, _MOST_COMPANIONS = 14, 3
_ROWS_SHOWN, _WIDTH_SHOWN = 3, 96

SheetsOf = Callable[[Sequence[Path]], list[Sheet]]


class AdvisedError(FileError):
    """Its message has several lines, and ends with a command."""

    keeps_lines = True


def read_tables(
    paths: Sequence[Path], sheets: list[Sheet], options: Mapping[str, object], sheets_of: SheetsOf
) -> Network:
    """``sheets`` are those of ``paths``. ``sheets_of`` opens other files that advice may name."""
    reading = Reading(sheets, paths)
    try:
        network = reading.network(paths[0], _name(paths, sheets), options)
    except MissingOptionError as error:
        advice = _Advice(paths, sheets, options, sheets_of)
        advice.follow(error, reading)
        raise advice.added_to(error) from None
    for table, sentence in reading.notes.readings:
        note(table.sheet.path, sentence)
    return network


def advise_on_parts(
    error: MissingPartError,
    paths: Sequence[Path],
    options: Mapping[str, object],
    sheets_of: SheetsOf,
) -> FileError:
    """``error`` with the command for the first network that the files hold, if they are tables."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        chosen = [_opened(path, error.parts[0], sheets_of)[0] for path in paths]
        advice = _Advice(chosen, sheets_of(chosen), options, sheets_of)
        advice.try_reading(f"It takes the tables for the argument {error.parts[0]}.")
        return advice.added_to(error)
    return error


def _opened(path: Path, part: str, sheets_of: SheetsOf) -> tuple[Path, list[Sheet]]:
    """A file's sheets, and its name with a part if it needs one."""
    try:
        return path, sheets_of([path])
    except MissingPartError as error:
        path = Path(f"{path}:{part if part in error.parts else error.parts[0]}")
        return path, sheets_of([path])


def _name(paths: Sequence[Path], sheets: list[Sheet]) -> str:
    if os.path.isdir(paths[0]):  # noqa: PTH112 - Path's can raise
        return paths[0].resolve().name or "network"
    return sheets[0].path.stem if sheets else "network"


class _Advice:
    def __init__(
        self,
        paths: Sequence[Path],
        sheets: list[Sheet],
        options: Mapping[str, object],
        sheets_of: SheetsOf,
    ) -> None:
        self._paths, self._sheets, self._sheets_of = list(paths), sheets, sheets_of
        self._options = dict(options)
        self._typed = {name: _typed(value) for name, value in options.items()}
        self._reasons: dict[str, str] = {}
        self._tables: list[Table] = []
        self._next_fault: InputError | None = None

    def try_reading(self, reason: str) -> None:
        self._reasons["files"] = reason
        reading = Reading(self._sheets, self._paths)
        try:
            reading.network(self._paths[0], "trial", self._options)
        except MissingOptionError as error:
            self.follow(error, reading)

    def added_to(self, error: FileError) -> AdvisedError:
        message = str(error).removeprefix(str(FileError(error.path, "", error.line)))
        return AdvisedError(error.path, "\n".join([message, *self._lines()]), error.line)

    def follow(self, error: MissingOptionError, reading: Reading) -> None:
        with warnings.catch_warnings(action="ignore"):  # They would be about the trials.
            self._follow(error, reading)

    def _follow(self, error: MissingOptionError, reading: Reading) -> None:
        for _ in range(_MOST_TRIALS):
            self._tables = reading.tables or [error.table]
            try:
                if not self._take(error):
                    return
                reading = Reading(self._sheets, self._paths)
                reading.network(self._paths[0], "trial", self._options)
            except MissingOptionError as further:
                error = further
                continue
            except InputError as fault:
                self._next_fault = fault
            self._tables = reading.tables or self._tables
            return

    def _take(self, error: MissingOptionError) -> bool:
        """Take a guess at what is missing. Returns whether another trial can go further."""
        option = error.option
        if option == "files":
            return self._take_files(error)
        value, reason = guess(error, self._tables)
        placeholder, stand_in = _OPTIONS[option]
        typed = placeholder if value is None else str(value)
        if self._typed.get(option) == typed:
            return False
        self._typed[option], self._reasons[option] = typed, reason
        self._options[option] = stand_in if value is None else _NUMBERS.get(option, str)(typed)
        return self._options[option] is not None

    def _take_files(self, error: MissingOptionError) -> bool:
        files, reason = error.guess or self._companion(error.table)
        if files is None:
            self._paths.append(Path("LINE_FILE" if error.table.kind != BRANCH else "LOAD_FILE"))
        elif [*map(Path, files)] != self._paths:
            self._paths = [*map(Path, files)]
            self._sheets = self._sheets_of(self._paths)
        else:
            return False
        self._reasons["files"] = f"{self._reasons.get('files', '')} {reason}".strip()
        if files is None:
            self._guess_own_columns(error.table)
        return files is not None

    def _guess_own_columns(self, table: Table) -> None:
        if not table.has_header and f"{table.kind}_columns" not in self._typed:
            self._take(table.missing(f"{table.kind}_columns", ""))

    def _companion(self, table: Table) -> Guess:
        """The file beside a table's that is named most like it, and holds the missing kind."""
        path, wanted = table.sheet.path, BUS if table.kind == BRANCH else BRANCH
        what = "loads" if wanted == BUS else "branches"
        names = _siblings(path) - {sheet.path.name for sheet in self._sheets}
        called = sorted(name for name in names if kind_by_name(Path(name).stem) == wanted)
        others = sorted(name for name in names if not kind_by_name(Path(name).stem))
        candidates = [
            *difflib.get_close_matches(path.name, called, n=_MOST_COMPANIONS, cutoff=0),
            *difflib.get_close_matches(path.name, others, n=_MOST_COMPANIONS, cutoff=0.8),
        ]
        candidates.sort(key=lambda name: -difflib.SequenceMatcher(a=name, b=path.name).ratio())
        part = str(self._paths[0]).rpartition(":")[2]
        for name in candidates:
            with suppress(InputError):
                found, sheets = _opened(path.parent / name, part, self._sheets_of)
                if Reading(sheets, ()).choose_tables()[wanted] and not is_other_element(name):
                    reason = f"{name} seems to hold the {what}."
                    if units := sorted(n for n in names if is_other_element(n) and _alike(n, name)):
                        reason += (
                            f" If {units[0]} is of the network too, give it a header and add it."
                        )
                    return Guess((*map(str, self._paths), str(found)), reason)
        return Guess(None, f"Put the file of the {what} in place of the name in capitals.")

    def _lines(self) -> list[str]:
        lines = []
        for table in self._tables[:3]:
            lines += [f"The {table.kind or 'first'} table, in {table.place}, starts:"]
            lines += [f"    {text}" for text in _first_rows(table)]
        lines.append("The command below rests on these guesses. Check each against your source:")
        for option in ("files", *_OPTIONS):
            if option in self._reasons:
                what = "The files" if option == "files" else self._argument(option)
                lines.append(f"  * {what}: {self._reasons[option]}")
        if self._next_fault is not None:
            lines.append(f"It will also need this mended: {self._next_fault}")
        words = [*map(_quoted, map(str, self._paths)), _quoted(_output_name(self._paths[0]))]
        words += [self._argument(option) for option in _OPTIONS if option in self._typed]
        return [*lines, "Then run:", f"    opfcore convert {' '.join(words)}"]

    def _argument(self, option: str) -> str:
        return f"--{option.replace('_', '-')} {_quoted(self._typed[option])}"


def _siblings(path: Path) -> set[str]:
    with suppress(OSError):
        return {
            file.name for file in islice(path.parent.iterdir(), 2000) if file.suffix == path.suffix
        }
    return set()


def _alike(name: str, other: str) -> bool:
    return difflib.SequenceMatcher(a=name, b=other).ratio() > 0.75


def _first_rows(table: Table) -> list[str]:
    rows = [row.cells for row in table.sheet.rows if row.line == table.line and table.has_header]
    rows += [row.cells for row in table.rows[:_ROWS_SHOWN]]
    rows = [cells[: min(filled_width(cells), _WIDTH_SHOWN)] for cells in rows]
    widths: dict[int, int] = {}
    for cells in rows:
        widths |= {at: max(len(cell), widths.get(at, 0)) for at, cell in enumerate(cells)}
    lines = ["  ".join(cell.rjust(widths[at]) for at, cell in enumerate(cells)) for cells in rows]
    lines = [line.replace("\n", " ") for line in lines]
    return [line if len(line) <= _WIDTH_SHOWN else line[:_WIDTH_SHOWN] + "..." for line in lines]


def _typed(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={code}" for name, code in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return str(value).removesuffix(".0")


def _quoted(word: str) -> str:
    """Double quotes work in every shell, those of Windows included."""
    return word if re.fullmatch(r"[-\w.,=/\\:+]*", word) else f'"{word}"'


def _output_name(first: Path) -> str:
    """A name that MATLAB can call, and that replaces no file here."""
    stem = re.sub(r"\W+", "_", Path(first.resolve().name.partition(":")[0]).stem, flags=re.ASCII)
    names = (f"case_{stem.strip('_')[:40]}{f'_{n}' * (n > 1)}.m" for n in range(1, 1000))
    return next((name for name in names if not os.path.exists(name)), "case.m")  # noqa: PTH110
