"""Recognise the row that heads a table, and complete it from the rows above and below."""

from opfcore.formats._cells.numbers import is_number
from opfcore.formats._tables import headers
from opfcore.formats._tables.headers import (
    BUS,
    FIELDS,
    UNITS,
    Header,
    is_known,
    parse_header,
    squeezed,
)
from opfcore.formats._tables.table import Table, filled_width

_WIDEST_HEADER = 100
_MOST_WORDS = 4
#: Words that carry a header on into a second row, as in "From" above "Bus".
_SECOND_WORDS = frozenset({"bus", "node", "end", "no", "number", "code", "mag", "magnitude"})


def parse_header_row(cells: list[str], *, spaced: bool) -> list[Header]:
    """Its headers, or none if it is not a row of names."""
    if not 2 <= sum(map(bool, cells)) <= _WIDEST_HEADER or any(map(is_number, cells)):
        return []
    if spaced:
        cells = _joined_words(cells[1:] if cells[0] in ("#", "%") else cells)
    cells = [headers.uncommented(cells[0]), *cells[1 : filled_width(cells)]]
    return [parse_header(cell) for cell in cells[:_WIDEST_HEADER]]


def _joined_words(words: list[str]) -> list[str]:
    """Where spaces separate the cells, they also split names such as "Sending node"."""
    cells, start = [], 0
    while start < len(words):
        ends = range(min(start + _MOST_WORDS, len(words)), start + 1, -1)
        end = next((end for end in ends if _is_one_name(words, start, end)), start + 1)
        cells.append(" ".join(words[start:end]))
        start = end
    return cells


def _is_one_name(words: list[str], start: int, end: int) -> bool:
    # "Bus Type V" has three columns, but in "Bus No Bus Type V" the second is "Bus Type".
    if start == 0 and squeezed(words[1]) in ("type", "code", "from"):
        return False
    header = parse_header(" ".join(words[start:end]))
    return is_known(header.text) and not (header.unit and FIELDS[BUS].get(header.name) == "bus")


def with_groups(row: list[Header], above: list[str]) -> list[Header]:
    """Tell repeated headers apart by the row above, as with "Load" over "MW" and "MVAr"."""
    names = [header.name for header in row if header.name]
    if len(set(names)) == len(names):
        return row
    grouped, group = [], ""
    for position, header in enumerate(row):
        group = above[position] if any(above[position : position + 1]) else group
        whole = parse_header(f"{group} {header.text}")
        known = header.text and is_known(whole.text)
        grouped.append(whole if known else parse_header(_under(group, header.text)))
    return grouped


def _as_unit(cell: str) -> str:
    return squeezed(cell).strip("()[]")


def holds_only_units(cells: list[str]) -> bool:
    words = set(map(_as_unit, cells)) - {""}
    return bool(words) and words <= UNITS.keys() | _SECOND_WORDS


def continues_header(cells: list[str]) -> bool:
    """Whether a row under a header holds only units, or the names under a merged cell."""
    words = [cell for cell in cells if _as_unit(cell)]
    return bool(words) and all(
        _as_unit(word) in UNITS or _as_unit(word) in _SECOND_WORDS or is_known(word)
        for word in words
    )


def add_second_row(table: Table, cells: list[str]) -> None:
    if table.sheet.separator == " " and len(cells) != len(table.headers):
        raise table.error(
            "The row below it does not match its columns. Put each unit in its header."
        )
    table.headers += [Header("", "", "")] * (filled_width(cells) - len(table.headers))
    group = ""
    for position, (header, cell) in enumerate(zip(table.headers, cells, strict=False)):
        group, word = header.text or group, _as_unit(cell)
        if word in UNITS and header.unit not in ("", UNITS[word]):
            raise table.error(f"The column {header.text!r} has another unit below it. Remove one.")
        if not word or (word in UNITS and header.unit):
            continue
        whole = f"{group} ({cell.strip('()[]')})" if word in UNITS else f"{group} {cell}"
        if word not in _SECOND_WORDS or is_known(whole):
            is_whole = is_known(whole) or word in UNITS
            table.headers[position] = parse_header(whole if is_whole else _under(group, cell))


def _under(group: str, cell: str) -> str:
    """P and Q under "Generation" are not loads."""
    header = parse_header(cell)
    if "gen" in group.lower() and header.name in ("p", "q"):
        return f"{header.name.upper()}g" + f" ({header.unit})" * bool(header.unit)
    return cell
