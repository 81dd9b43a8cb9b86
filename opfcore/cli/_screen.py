"""Lines, tables and JSON on standard output. Text is never read as markup."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click

from opfcore._support.text import fixed as fixed
from opfcore.cli._options import printable

if TYPE_CHECKING:
    from opfcore.network import Network

_STYLES: dict[str, dict[str, Any]] = {
    "bold": {"bold": True},
    "dim": {"dim": True},
    "good": {"bold": True, "fg": "green"},
    "bad": {"bold": True, "fg": "red"},
}


class Screen:
    def __init__(self, *, show_all: bool = False) -> None:
        self._show_all = show_all
        self._terminal = sys.stdout.isatty()
        self._styled = self._terminal and not os.environ.get("NO_COLOR")

    def line(self, text: str = "", style: str = "") -> None:
        """On a terminal it wraps between words. In a file or a pipe it stays one line."""
        text = printable(text)
        if self._terminal:
            text = textwrap.fill(text, shutil.get_terminal_size().columns, break_on_hyphens=False)
        click.echo(click.style(text, **_STYLES[style]) if style and self._styled else text)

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
        self.line()
        self.line(title, "bold")
        click.echo("\n".join(_aligned(header, shown)))
        if len(shown) < len(rows):
            self.line(f"and {len(rows) - len(shown)} more (--all shows them)", "dim")


def _aligned(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    # rich's tables take a millisecond and a half for each row: minutes on a large network.
    headings = [heading.removeprefix(">") for heading in header]
    cells = [[printable(str(cell)) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.rjust if heading.startswith(">") else str.ljust for heading in header]
    lines = [
        "  ".join(
            pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)
        ).rstrip()
        for row in cells
    ]
    return [lines[0], "-" * max(map(len, lines)), *lines[1:]]


def print_json(document: object) -> None:
    from opfcore._support.json import to_json

    sys.stdout.write(to_json(document))


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def size_of(network: "Network") -> str:
    return (
        f"{counted(len(network.buses), 'bus', 'buses')}, "
        f"{counted(len(network.generators), 'generator')}, "
        f"{counted(len(network.branches), 'branch', 'branches')}"
    )
