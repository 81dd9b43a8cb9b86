"""Match a table's columns with fields, and pass over those that safely can be."""

import re
from collections.abc import Sequence

from opfcore._support.checks import listed
from opfcore._support.errors import FileError
from opfcore.formats._cells.numbers import is_number
from opfcore.formats._tables.headers import (
    BRANCH,
    FIELDS,
    LABEL,
    UNITS,
    Header,
    parse_header,
    squeezed,
)
from opfcore.formats._tables.settings import COLUMN_OPTIONS, SKIP
from opfcore.formats._tables.table import BLANKS, Notes, Table, filled_width

_TIE_MARK = re.compile(r"\b(ties?|open)\b|\*$|^\*", re.IGNORECASE)
_ZERO = re.compile(r"0*+[.,]?0*+")
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?j?[.,]?[0-9]")
_STATES = frozenset(
    {"open", "closed", "on", "off", "yes", "no", "true", "false", "slack", "pv", "pq"}
)
#: Names of numbers that no load flow needs: places, reliability data, prices and results.
_OF_NO_USE = re.compile(
    r"^(?:[xy]|lat|lon|long|lng|age|z|km|area|zone|owner|lambda)$|coord|geo|latitude|longitude|"
    r"customer|consumers|users|priority|weight|fail|repair|outage|mtt[rf]|year|date|cost|price|"
    r"loss|flow|loading|length|distance|conductor|cable|section|diameter|region|feeder|name|"
    r"^[rxb]0$|zeroseq"
)
_NOT_ELECTRICAL = frozenset({"km", "metre", "mm2", "h", "hours", "year", "years", "$", "f/yr"})


def assign_fields(table: Table, names: Sequence[str] | None, notes: Notes) -> None:
    """``names`` is the option that takes the place of the header."""
    if table.fault:
        raise table.fault
    if names is not None:
        _rename(table, names, notes)
    elif not table.has_header:
        message = f"No header row was found above the {table.kind} table at line {table.line}."
        raise table.missing(COLUMN_OPTIONS[table.kind], message, on_line=False)
    _check_widths(table, 0)
    passed_over = []
    for position, header in enumerate(table.headers):
        name = table.field_of(header)
        if not header.text:
            # pandas writes its index first, under no header.
            if any(table.headers[at].text for at in range(position)) and any(
                table.column(position)
            ):
                raise _misread(
                    table, f"Column {position + 1} has values but no header. Give it one."
                )
        elif name == LABEL or header.text.startswith("#"):
            continue
        elif name is None:
            if not is_of_no_use(header, table.column(position)):
                raise _misread(table, _unknown(table, header))
            passed_over.append(position)
        elif table.positions.setdefault(name, position) != position:
            twin = table.headers[table.positions[name]].text
            message = f"The columns {twin!r} and {header.text!r} mean the same. Remove one."
            raise _misread(table, message)
    _check_widths(table, max(table.positions.values(), default=-1) + 1)
    _check_tie_marks(table, passed_over)
    if "p_net" in table.positions and "q_injected" in table.positions:  # Pinj beside Qinj.
        table.positions.setdefault("q_net", table.positions.pop("q_injected"))
    if passed_over:
        texts = listed([repr(table.headers[position].text) for position in passed_over])
        notes.readings.append(
            (table, f"These columns are not needed, and are passed over: {texts}.")
        )


def is_of_no_use(header: Header, cells: list[str]) -> bool:
    """Whether a column of an unknown name surely has no bearing on a load flow."""
    cells = [cell for cell in cells if cell not in BLANKS]
    if all(_ZERO.fullmatch(cell) for cell in cells) and not _nearest(header.name, FIELDS[BRANCH]):
        return True
    if any(squeezed(cell) in _STATES for cell in cells):
        return False
    if not any(_STARTS_AS_NUMBER.match(cell) for cell in cells):
        return True
    return header.unit in _NOT_ELECTRICAL or _OF_NO_USE.search(header.name) is not None


def _misread(table: Table, message: str) -> FileError:
    if table.kind in COLUMN_OPTIONS:
        return table.missing(COLUMN_OPTIONS[table.kind], message)
    return table.error(message)


def _unknown(table: Table, header: Header) -> str:
    nearest = nearest_name(table, header)
    return (
        f"Unknown {table.kind} column {header.text!r}."
        + (f" Did you mean {nearest!r}?" if nearest else "")
        + " Rename it, or start its header with # to leave it out."
    )


def nearest_name(table: Table, header: Header) -> str | None:
    return _nearest(header.name, FIELDS[table.kind])


def _nearest(typed: str, known: dict[str, str]) -> str | None:
    """A word that differs by one slip within it.

    Symbols such as Pg and Pd differ by a letter, and so do the ends of words such as "loadp" and
    "loadq". Neither is a slip, so short names and first and last letters must match.
    """
    near = [
        name
        for name in known
        if len(name) >= 6
        and (name[0], name[-1]) == (typed[:1], typed[-1:])
        and _one_slip(typed, name)
    ]
    return near[0] if len({known[name] for name in near}) == 1 else None


def _one_slip(typed: str, name: str) -> bool:
    """Whether a letter is missing, added or changed, or two are swapped."""
    if abs(len(typed) - len(name)) > 1:
        return False
    shortened = [
        {word[:at] + word[at + 1 :] for at in range(len(word) + 1)} for word in (typed, name)
    ]
    return bool(shortened[0] & shortened[1])


def _rename(table: Table, names: Sequence[str], notes: Notes) -> None:
    """A column keeps the unit of its own header, unless its new name has one."""
    width = max(table.width, len(table.headers))
    if len(names) > max(width, *(len(row.cells) for row in table.rows)):
        raise table.error(
            f"{COLUMN_OPTIONS[table.kind]} names {len(names)} columns, but this table has {width}."
        )
    own = table.headers + [Header("", "", "")] * len(names)
    table.headers = []
    for name, old in zip(names, own, strict=False):
        new = parse_header("#" if name == SKIP else name)
        unit = new.unit or (old.unit if old.unit in UNITS.values() or table.has_header else "")
        table.headers.append(new._replace(unit=unit))
    if width > len(names):
        table.headers += [parse_header("#")] * (width - len(names))
        notes.readings.append(
            (
                table,
                f"The {table.kind} table has {width} columns. Those after the first {len(names)} "
                "have no name, and are skipped.",
            )
        )


def _check_widths(table: Table, needed: int) -> None:
    """A cell too many or too few would shift the others under the wrong headers."""
    width = len(table.headers)
    spaced = table.sheet.separator == " "
    for index, row in enumerate(table.rows):
        short = len(row.cells) < (width if spaced and needed else needed) and not row.tie
        if short or filled_width(row.cells) > width:
            raise table.error(
                f"This row has {len(row.cells)} cells under {width} headers. Give each header one "
                + ("cell, with - for a blank." if spaced else "cell, blank if need be.")
                + " With decimal commas, separate cells by semicolons."
                * (table.sheet.separator == ","),
                index,
            )
        row.cells.extend([""] * (width - len(row.cells)) * bool(needed))


def _check_tie_marks(table: Table, passed_over: list[int]) -> None:
    """Papers mark open branches by an asterisk or a remark, in columns that are not read."""
    if table.kind != BRANCH or table.positions.keys() & {"in_service", "tie"}:
        return
    labels = [at for at, header in enumerate(table.headers) if table.field_of(header) == LABEL]
    for index, row in enumerate(table.rows):
        for cell in (row.cells[position] for position in labels + passed_over):
            if not row.tie and not is_number(cell) and _TIE_MARK.search(cell):
                raise table.error(
                    f"{cell[:40]!r} may mark an open branch. Add a status column, with 1 for "
                    "closed and 0 for open.",
                    index,
                )
