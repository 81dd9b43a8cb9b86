"""How objects show in a notebook. Everything passed in is text, and is escaped here."""

from collections.abc import Iterable, Mapping
from html import escape
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeAlias

#: A table: sequences of one length, by name.
Columns: TypeAlias = Mapping[str, Any]

_MOST_ROWS = 40


def card(
    title: str,
    facts: Mapping[str, object],
    tables: Mapping[str, Columns] | None = None,
    notes: Iterable[str] = (),
) -> str:
    """A title, a short list of facts, notes, and tables that unfold. Empty tables are left out."""
    rows = "".join(_row([name], "th", _cell(value, "td")) for name, value in facts.items())
    parts = [f"<strong>{escape(title)}</strong><table>{rows}</table>"]
    parts += [f"<p>{escape(note)}</p>" for note in notes]
    parts += [_folded(name, columns) for name, columns in (tables or {}).items()]
    # The classes keep MathJax from reading what lies between two "$/h" as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _folded(name: str, columns: Columns) -> str:
    length = max(map(len, columns.values()), default=0)
    if not length:
        return ""
    shown = islice(zip(*columns.values(), strict=True), _MOST_ROWS)
    rows = _row(columns, "th") + "".join(_row(row, "td") for row in shown)
    more = f"<p>and {length - _MOST_ROWS} more</p>" if length > _MOST_ROWS else ""
    summary = f"<summary>{escape(name)} ({length})</summary>"
    return f"<details>{summary}<table>{rows}</table>{more}</details>"


def _row(values: Iterable[object], tag: str, rest: str = "") -> str:
    return f"<tr>{''.join(_cell(value, tag) for value in values)}{rest}</tr>"


def _cell(value: object, tag: str) -> str:
    if isinstance(value, Real) and not isinstance(value, Integral):
        value = f"{float(value):.7g}"
    return f"<{tag}>{escape('' if value is None else str(value))}</{tag}>"
