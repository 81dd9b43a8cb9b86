"""Read the variables of a level 5 MAT-file, which MATLAB's ``save`` writes by default.

SciPy's compiled reader trusts the type codes and sizes in a file, so a damaged one can crash the
process or fill the memory. This one checks each against the bytes that are there. The layout is
that of MathWorks' "MAT-File Format".
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from opfcore._support.files import MAX_FILE_BYTES
from opfcore.formats._matlab.expressions import MAX_DEPTH
from opfcore.formats._matlab.syntax import MatlabError
from opfcore.formats._matlab.values import Array

#: Arrays in one file, counting each entry of a struct or cell array.
MAX_ARRAYS = 1_000_000

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_ENCODINGS = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_CELL, _STRUCT, _CHAR, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17
_COMPLEX_FLAG = 0x800

_Element = tuple[int, memoryview]


class Unread:
    """Stands for a sparse matrix, an object, a function handle or an array of structs."""


def read_variables(data: bytes) -> dict[str, Any]:
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None or struct.unpack_from(f"{order}H", data, _HEADER_BYTES - 4) != (0x100,):
        raise MatlabError(
            "This is not a MAT-file of version 5 to 7. Versions 4 and 7.3 are not read: in MATLAB "
            "or Octave, write it again with save('case.mat', 'mpc', '-v7')."
        )
    try:
        return dict(_Reader(order).variables(memoryview(data)[_HEADER_BYTES:]))
    except (KeyError, ValueError, struct.error, zlib.error) as error:
        raise MatlabError("The file is damaged or cut short. Save or copy it again.") from error


class _Reader:
    def __init__(self, order: str) -> None:
        self._order = order
        self._bytes_left = MAX_FILE_BYTES
        self._arrays_left = MAX_ARRAYS

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                kind, body = _take(self._elements(self._inflate(body)))
            yield self._array((kind, body), depth=0)

    def _inflate(self, body: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        data = stream.decompress(body, self._bytes_left + 1)
        self._spend(len(data))
        if not stream.eof:
            raise ValueError("the compressed stream stops early")
        return memoryview(data)

    def _spend(self, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise MatlabError(
                f"The file unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB. Save "
                "the case alone."
            )

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        """Tagged elements, each padded to 8 bytes unless it is compressed."""
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, position)
            if kind >> 16:  # Up to four bytes share their tag's eight.
                kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                end = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(end, len(data)):
                raise ValueError("an element overruns its container")
            yield kind, data[start : start + size]
            position = end

    def _array(self, element: _Element, depth: int) -> tuple[str, Any]:
        self._arrays_left -= 1
        if depth > MAX_DEPTH or self._arrays_left < 0:
            raise MatlabError(
                f"The file passes the limit of {MAX_ARRAYS:,} arrays, nested {MAX_DEPTH} deep. "
                "Save the case alone."
            )
        kind, body = element
        if kind != _MATRIX:
            raise ValueError("not an array")
        if not body:
            return "", np.zeros((0, 0))
        parts = self._elements(body)
        flags = self._integers(_take(parts), least=2)[0]
        if flags & 0xFF == _OPAQUE:
            return _name(_take(parts)[1]), Unread()
        shape = self._integers(_take(parts), least=2)
        return _name(_take(parts)[1]), self._value(flags, shape, parts, depth)

    def _value(self, flags: int, shape: list[int], parts: Iterator[_Element], depth: int) -> Any:
        kind, size = flags & 0xFF, math.prod(shape)
        if size == 0:
            return "" if kind == _CHAR else np.zeros((0, 0))
        if kind in _NUMERIC:
            values = self._doubles(_take(parts), shape)
            if flags & _COMPLEX_FLAG and self._doubles(_take(parts), shape).any():
                return Unread()
            return values
        if kind == _CHAR:
            return self._text(_take(parts), rows=shape[0])
        if kind == _CELL:
            return [self._array(part, depth + 1)[1] for part in parts]
        if kind == _STRUCT and size == 1:
            width, names = self._integers(_take(parts), least=1)[0], _take(parts)[1]
            return {
                _name(names[start : start + width]): self._array(_take(parts), depth + 1)[1]
                for start in range(0, len(names), max(width, 1))
            }
        return Unread()

    def _numbers(self, element: _Element) -> Array:
        return np.frombuffer(element[1], self._order + _NUMBERS[element[0]])

    def _integers(self, element: _Element, *, least: int) -> list[int]:
        values = self._numbers(element)
        if values.dtype.kind == "f" or not least <= len(values) <= MAX_DEPTH or values.min() < 0:
            raise ValueError("not a short list of counts")
        return [int(value) for value in values]

    def _doubles(self, element: _Element, shape: list[int]) -> Array:
        """MATLAB stores whole numbers in the narrowest type that holds them."""
        stored = self._numbers(element).reshape(shape, order="F")
        self._spend(8 * stored.size - stored.nbytes)
        with np.errstate(invalid="ignore"):
            return stored.astype(np.float64)

    def _text(self, element: _Element, rows: int) -> str | list[str]:
        encoding = _ENCODINGS[element[0]]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._order == "<" else "-be"
        text = bytes(element[1]).decode(encoding, errors="replace")
        self._arrays_left -= min(rows, len(text))
        if rows == 1 or self._arrays_left < 0:
            return text
        return [text[row::rows].rstrip() for row in range(min(rows, len(text)))]


def _take(parts: Iterator[_Element]) -> _Element:
    part = next(parts, None)
    if part is None:
        raise ValueError("a part is missing")
    return part


def _name(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode("latin-1")
