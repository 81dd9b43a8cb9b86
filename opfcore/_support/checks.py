"""Checks on the arguments that users pass."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Floats

#: The most entries that an array of inputs or results may have: 2 GiB of doubles.
MOST_ENTRIES = 2**28


def whole_number(name: str, value: object, minimum: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if minimum is not None and int(value) < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def finite_number(
    name: str, value: object, minimum: float = -math.inf, maximum: float = math.inf
) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum:g}, not {number:g}.")
    if number > maximum:
        raise InputError(f"{name} must be at most {maximum:g}, not {number:g}.")
    return number


def _is_finite(value: Real) -> bool:
    # A float32 overflows if compared with 1e308, and a huge integer if made a float.
    return abs(int(value) if isinstance(value, Integral) else float(value)) < 1e308


def positive_number(name: str, value: object) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def float_array(name: str, values: ArrayLike) -> Floats:
    """``values`` as doubles, without a copy where they already are."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers with rows of one length.") from error
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers only, not values of type {array.dtype}.")
    require_room(name, array.size)
    return array.astype(np.float64, copy=False)


def require_room(name: str, entries: int) -> None:
    if entries > MOST_ENTRIES:
        raise InputError(
            f"{name} would have {entries:,} entries, and the limit is {MOST_ENTRIES:,}. "
            "Split the batch into several calls."
        )


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(kind: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise UnknownNameError(kind, value, choices)
    return value


def finite_vector(name: str, values: ArrayLike, size: int) -> Floats:
    vector = float_array(name, values)
    if vector.shape != (size,) or not np.isfinite(vector).all():
        raise InputError(f"{name} must be {size} finite numbers in one row.")
    return vector


def float_matrix(name: str, values: ArrayLike, columns: int, column_kind: str) -> Floats:
    """A C-ordered matrix with one row per candidate or scenario."""
    array = float_array(name, values)
    if array.ndim != 2 or array.shape[1] != columns:
        raise InputError(
            f"{name} has shape {array.shape}, but must have shape (rows, {columns}): "
            f"one column per {column_kind}."
        )
    if array.flags.c_contiguous and array.flags.aligned:
        return array
    return np.array(array, order="C")


def listed(items: Iterable[object], most: int = 10) -> str:
    """A comma-separated list for a message, cut short if it is long."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
