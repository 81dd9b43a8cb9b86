"""Numbers and tables as the command line prints them."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Printout(NamedTuple):
    """A table for the screen. One without rows is not printed."""

    title: str
    #: A heading that starts with ``>`` is set right.
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    #: How many rows to show unless the user asks for all. ``None`` shows all.
    most: int | None = 60
    #: A sentence to print in place of a table without rows.
    otherwise: str = ""


def fixed(value: float | None, decimals: int) -> str:
    """A number for a column, without a sign on zero. Blank if there is none."""
    if value is None or math.isnan(value):
        return ""
    return f"{value:z.{decimals}f}" if abs(value) < 1e12 else f"{value:.6g}"
