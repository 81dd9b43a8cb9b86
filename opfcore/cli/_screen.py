"""Lines, tables and JSON on standard output. Text is never read as markup."""

import math
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from opfcore.cli._options import printable

#: In a file or a pipe nothing need wrap.
_UNLIMITED_WIDTH = 1000


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


class Screen:
    def __init__(self, *, show_all: bool = False) -> None:
        self._show_all = show_all
        self._terminal = sys.stdout.isatty()
        self._console = _Console(width=None if self._terminal else _UNLIMITED_WIDTH)

    def line(self, text: str = "", style: str = "") -> None:
        self._console.print(Text(printable(text), style), soft_wrap=not self._terminal)

    def paragraph(self, lines: Iterable[str]) -> None:
        """A blank line and these lines, or nothing if there are none."""
        for index, text in enumerate(lines):
            if index == 0:
                self.line()
            self.line(text)

    def table(
        self,
        title: str,
        header: Sequence[str],
        rows: Sequence[Sequence[object]],
        *,
        most: int | None = 60,
    ) -> None:
        """Print nothing if there are no rows. A heading that starts with ``>`` is set right."""
        if not rows:
            return
        shown = rows if self._show_all else rows[:most]
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for heading in header:
            numeric = heading.startswith(">")
            table.add_column(
                Text(printable(heading.removeprefix(">"))),
                justify="right" if numeric else "left",
                overflow="fold",
            )
        for row in shown:
            table.add_row(*(Text(printable(str(cell))) for cell in row))
        self.line()
        self.line(title, "bold")
        self._console.print(table)
        if len(shown) < len(rows):
            self.line(f"and {len(rows) - len(shown)} more (--all shows them)", "dim")


def print_json(document: object) -> None:
    from opfcore.solver._result_json import to_json

    sys.stdout.write(to_json(document))


def fixed(value: float | None, decimals: int) -> str:
    """A number for a column, without a sign on zero. Blank if there is none."""
    if value is None or math.isnan(value):
        return ""
    return f"{value:z.{decimals}f}" if abs(value) < 1e12 else f"{value:.6g}"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
