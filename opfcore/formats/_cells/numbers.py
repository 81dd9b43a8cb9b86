"""Read numbers with a decimal point or a decimal comma, and refuse those that could be either."""

import re
from collections.abc import Iterable

from opfcore._support.errors import InputError

_NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:e[-+]?[0-9]++)?|inf(?:inity)?)",
    re.IGNORECASE | re.ASCII,
)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[\s'\u2019][0-9]{3})++(?:[.,][0-9]*+)?")
# With both marks in a number, the last is the decimal one.
_BOTH_MARKS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*+(?!\1)[.,][0-9]++")
# Typographic minus signs, and the full-width forms of East Asian keyboards.
_TO_ASCII = {0x2212: "-", 0x2013: "-"} | {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}
_MARK_NAMES = {".": "point", ",": "comma"}


def _plain(cell: str) -> str:
    if cell.isascii() and cell.replace(".", "", 1).isdigit():  # Most cells, and quick to see.
        return cell
    cell = cell if cell.isascii() else cell.translate(_TO_ASCII)
    if found := _BOTH_MARKS.fullmatch(cell):
        return cell.replace(found[1], "")
    return re.sub(r"[\s'\u2019]", "", cell) if _SPACED_THOUSANDS.fullmatch(cell) else cell


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal: ``0,25`` does, and ``1,250`` does not."""
    marks = set()
    for cell in map(_plain, cells):
        mark = "," if "," in cell else "." if "." in cell else None
        if mark is None or mark in marks:
            continue
        if is_number(cell) and not _COULD_BE_THOUSANDS.fullmatch(cell):
            marks.add(mark)
    return marks


def read_number(cell: str, marks: set[str]) -> float:
    """A cell's value, in a file whose decimal marks are known to be ``marks``."""
    text = _plain(cell)
    if not _NUMBER.fullmatch(text):
        raise InputError(
            f"{cell[:40]!r} is not a number. Write it without a unit or thousands separators."
        )
    if _COULD_BE_THOUSANDS.fullmatch(text) and marks != {mark := text[-4]}:
        raise InputError(
            f"In {cell!r}, the {_MARK_NAMES[mark]} could mark decimals or thousands. Write "
            f"{text}0 or {text.replace(mark, '')}."
        )
    return float(text.replace(",", "."))


def as_cell(number: float) -> str:
    """A number that is known exactly, as a cell that reads the same under any decimal marks."""
    text = repr(float(number)).removesuffix(".0")
    return text + "0" if _COULD_BE_THOUSANDS.fullmatch(text) else text
