"""A table of results and its written forms. In each of them, text stays text."""

import csv
import html
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from opfcore._support.extras import import_extra

if TYPE_CHECKING:
    from pandas import DataFrame

_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After a line break, a bare [ or * would be read as an argument of it.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


class Column(NamedTuple):
    key: str
    heading: str
    #: How to print its numbers. Text has none.
    style: str = ""


class Table:
    """Rows of results, which print in a terminal or a notebook and convert to other forms.

    Iterating gives each row as a dictionary. A figure that does not exist is ``None``, and one
    that falls on an infeasible run is ``inf``.

    >>> table = opfcore.compare("ieee30/cost", "de", runs=1, evaluations=3000, workers=1).summary()
    >>> [(row["algorithm"], row["runs"]) for row in table]
    [('de', 1)]
    >>> table.to_csv().startswith("study,algorithm,runs,"), table.to_pandas().shape
    (True, (1, 12))
    """

    def __init__(self, columns: Sequence[Column], rows: Iterable[Sequence[Any]]) -> None:
        self._columns = tuple(columns)
        self._rows = [tuple(row) for row in rows]

    @property
    def columns(self) -> tuple[str, ...]:
        """The keys of each row."""
        return tuple(column.key for column in self._columns)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def to_csv(self) -> str:
        """CSV with every digit. Text that a spreadsheet would run as a formula gets a ``'``."""
        return "".join(csv_lines(self.columns, self._rows))

    def to_markdown(self) -> str:
        """A Markdown table."""
        heading, *rows = self._aligned(markdown_text)
        rule = [
            "-" * (len(cell) - 1) + (":" if column.style else "-")
            for cell, column in zip(heading, self._columns, strict=True)
        ]
        return "".join(f"| {' | '.join(line)} |\n" for line in (heading, rule, *rows))

    def to_latex(self) -> str:
        """A LaTeX ``tabular``, which needs no package."""
        heading, *rows = (" & ".join(line) + r" \\" for line in self._aligned(_latex))
        sides = "".join("r" if column.style else "l" for column in self._columns)
        lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", heading, r"\hline", *rows, r"\hline"]
        return "\n".join([*lines, r"\end{tabular}", ""])

    def to_pandas(self) -> "DataFrame":
        """A pandas DataFrame."""
        pandas = import_extra("pandas", extra="pandas", purpose="to_pandas")
        frame: DataFrame = pandas.DataFrame(self._rows, columns=self.columns)
        return frame

    def __repr__(self) -> str:
        return "\n".join("  ".join(line).rstrip() for line in self._aligned(str))

    def _repr_html_(self) -> str:
        sides = ["right" if column.style else "left" for column in self._columns]

        def row(cells: list[str], tag: str) -> str:
            pairs = zip(cells, sides, strict=True)
            inner = (f'<{tag} style="text-align:{side}">{cell}</{tag}>' for cell, side in pairs)
            return f"<tr>{''.join(inner)}</tr>\n"

        heading, *rows = self._cells(html.escape)
        body = "".join(row(cells, "td") for cells in rows)
        # The classes keep MathJax from reading what lies between two "$/h" as a formula.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<thead>{row(heading, 'th')}</thead><tbody>{body}</tbody></table>"
        )

    @staticmethod
    def _joined(tables: Sequence["Table"]) -> "Table":
        return Table(tables[0]._columns, (row for table in tables for row in table._rows))

    def _of_study(self, study: str) -> "Table":
        return Table(self._columns, (row for row in self._rows if row[0] == study))._without(
            "study"
        )

    def _without(self, *keys: str) -> "Table":
        kept = [index for index, key in enumerate(self.columns) if key not in keys]
        rows = ([row[index] for index in kept] for row in self._rows)
        return Table([self._columns[index] for index in kept], rows)

    def _without_blanks(self) -> "Table":
        """Leave out the columns in which no row has anything."""
        blank = (key for key in self.columns if all(row[key] in (None, "") for row in self))
        return self._without(*blank)

    def _cells(self, escape: Callable[[str], str]) -> list[list[str]]:
        styles = [column.style for column in self._columns]
        rows = (map(_text, row, styles) for row in self._rows)
        headings = (column.heading for column in self._columns)
        return [[escape(cell) for cell in line] for line in (headings, *rows)]

    def _aligned(self, escape: Callable[[str], str]) -> list[list[str]]:
        lines = self._cells(escape)
        pads = [str.rjust if column.style else str.ljust for column in self._columns]
        widths = [max(3, *map(len, cells)) for cells in zip(*lines, strict=True)]
        return [
            [pad(cell, width) for cell, pad, width in zip(line, pads, widths, strict=True)]
            for line in lines
        ]


def csv_lines(keys: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    yield _csv_line(keys)
    yield from map(_csv_line, rows)


def printable(text: str) -> str:
    """``text`` on one line, without control characters."""
    return "".join(character if character.isprintable() else " " for character in text)


def _csv_line(row: Sequence[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_csv_cell, row))
    return line.getvalue()


def _csv_cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = printable(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula and not re.fullmatch(r"-[\d.]+", text) else text


def _text(value: Any, style: str) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "infeasible" if value == math.inf else format(value, style)


def markdown_text(text: str) -> str:
    return html.escape(re.sub(r"[\\`*_\[\]|$~{}]", r"\\\g<0>", text), quote=False)


def _latex(text: str) -> str:
    return text.translate(_LATEX).replace("--", "-{}-")
