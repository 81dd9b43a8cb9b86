"""Read the text that Octave's ``save`` writes by default, even to a name that ends in ``.mat``.

Each value has a header of lines such as ``# type: matrix``, and then its data.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from opfcore.formats._matlab.binary import Unread
from opfcore.formats._matlab.expressions import MAX_DEPTH
from opfcore.formats._matlab.syntax import MatlabError

OCTAVE_MARK = b"# Created by Octave"

_REMEDY = "Write it again with save('case.mat', 'mpc', '-v7')."
_NUMERIC = ("scalar", "matrix", "bool", "bool matrix", "float scalar", "float matrix")


def read_octave_text(text: str) -> dict[str, Any]:
    # The entries of a struct or a cell array follow it, and are headed as variables are.
    entries = iter(text.split("\n# name: ")[1:])
    try:
        variables = dict(_entry(entry, entries, 0) for entry in entries)
    except (LookupError, ValueError, StopIteration, RuntimeError) as error:
        raise MatlabError(f"The file is damaged, or holds what is not read. {_REMEDY}") from error
    if not variables:
        raise MatlabError(f"The file holds no variables. {_REMEDY}")
    return variables


def _entry(entry: str, following: Iterator[str], depth: int) -> tuple[str, Any]:
    if depth > MAX_DEPTH:
        raise ValueError("nested too deep")
    name, *lines = entry.split("\n")
    header = dict(line[2:].split(": ", 1) for line in lines if line[:2] == "# " and ": " in line)
    data = [line for line in lines if line[:2] != "# " and line.strip()]
    kind = header["type"].removeprefix("global ").removeprefix("null_")

    def entries(count: int) -> list[tuple[str, Any]]:
        return [_entry(next(following), following, depth + 1) for _ in range(count)]

    if kind in ("scalar struct", "struct"):
        fields = dict(entries(int(header["length"])))
        return name, fields if kind == "scalar struct" else Unread()
    if kind == "cell":
        return name, [value for _, value in entries(math.prod(_shape(header, data)))]
    if kind.endswith("string"):
        return name, "".join(data) if len(data) < 2 else data
    if kind in ("function handle", "class"):
        raise ValueError("its parts cannot be told from other variables")
    if kind not in _NUMERIC and "int" not in kind:
        return name, Unread()
    shape = _shape(header, data)
    numbers = " ".join(data["ndims" in header :]).replace("NA", "NaN").split()
    values = np.array([float(number) for number in numbers])
    return name, values.reshape(shape, order="F" if "ndims" in header else "C")


def _shape(header: dict[str, str], data: list[str]) -> list[int]:
    extents = (
        data[0].split() if "ndims" in header else [header.get(k, "1") for k in ("rows", "columns")]
    )
    if len(extents) > MAX_DEPTH or not all(extent.isdecimal() for extent in extents):
        raise ValueError("not a short list of counts")
    return [int(extent) for extent in extents]
