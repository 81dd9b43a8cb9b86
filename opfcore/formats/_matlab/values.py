"""MATLAB's values, and the allowance that bounds the work done on them."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from opfcore.formats._matlab.syntax import FatalError, MatlabError

#: Always two-dimensional, of doubles or of booleans.
Array: TypeAlias = NDArray[Any]
#: An array, a text, a cell array as a flat list, or a struct.
Value: TypeAlias = Array | str | list[Any] | dict[str, Any]

#: A file may compute this many numbers, and ``WORK_PER_CHARACTER`` more for each of its characters.
BASE_WORK = 10_000_000
WORK_PER_CHARACTER = 4
#: Tokens that loops may go through in all: a pass takes those of the loop's text.
MAX_LOOP_TOKENS = 1_000_000


@dataclass(frozen=True)
class Unknown:
    """Stands for a value that a statement which was passed over may have set."""

    error: MatlabError


class Allowance:
    """Keeps time and memory linear in the file's size, whatever the file asks for."""

    def __init__(self) -> None:
        self._limit = self._left = BASE_WORK
        self.loop_tokens_left = MAX_LOOP_TOKENS
        #: The most numbers spent at once, which no array is much larger than.
        self.largest = 0

    def add_file(self, characters: int) -> None:
        self._limit += WORK_PER_CHARACTER * characters
        self._left += WORK_PER_CHARACTER * characters

    def spend_on_loop(self, tokens: int, *, foreseen: int = 0) -> None:
        """``foreseen`` tokens are not spent yet, but must be there."""
        if tokens + foreseen > self.loop_tokens_left:
            raise MatlabError(
                f"The loops up to here run through more than {MAX_LOOP_TOKENS:,} tokens, which is "
                "the limit. Work on whole columns, or write the tables out in full."
            )
        self.loop_tokens_left -= tokens

    def spend(self, numbers: float) -> None:
        """Call this before making an array, with its size."""
        if not numbers <= self._left:
            raise FatalError(
                f"This computes more than {self._limit:,} numbers, the limit for a file of this "
                "size. Write the tables out in full."
            )
        self._left -= int(numbers)
        self.largest = max(self.largest, int(numbers))


def scalar(number: float) -> Array:
    return np.array(number, dtype=np.float64, ndmin=2)


def as_array(value: Value | Unknown) -> Array:
    if isinstance(value, Unknown):
        raise value.error.with_traceback(None)
    if not isinstance(value, np.ndarray):
        kinds: dict[type, str] = {str: "text", list: "a cell array", dict: "a struct"}
        raise MatlabError(f"Numbers are needed here, not {kinds.get(type(value), 'an object')}.")
    return value


def as_doubles(value: Value) -> Array:
    return as_array(value).astype(np.float64, copy=False)


def as_logical(value: Value) -> Array:
    array = as_array(value)
    if np.isnan(array).any():
        raise MatlabError("NaN is neither true nor false.")
    return array.astype(bool)


def as_number(value: Value) -> float:
    array = as_doubles(value)
    if array.size != 1:
        raise MatlabError(f"One number is needed here, not a {shape_of(array)} matrix.")
    return float(array.item())


def shape_of(array: Array) -> str:
    return f"{array.shape[0]}-by-{array.shape[1]}"
