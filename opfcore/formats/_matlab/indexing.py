"""Read, write and delete the parts of a matrix that subscripts select."""

from typing import TypeAlias

import numpy as np

from opfcore._support.typing import Ints
from opfcore.formats._matlab.syntax import MatlabError
from opfcore.formats._matlab.values import Allowance, Array, as_doubles, shape_of

#: Positions from 1, a mask, or ``None`` for a lone colon.
Subscript: TypeAlias = Array | None


def extents(array: Array, subscripts: int) -> tuple[int, ...]:
    """The value of ``end`` in each subscript. A single one runs down the columns."""
    if subscripts not in (1, 2):
        raise MatlabError(f"A matrix takes one or two subscripts, not {subscripts}.")
    return array.shape if subscripts == 2 else (array.size,)


def select(array: Array, subscripts: list[Subscript], allowance: Allowance) -> Array:
    positions = _positions(array, subscripts, allowance)
    _require_inside(array, positions)
    if len(positions) == 2:
        return array[np.ix_(*positions)]
    values, subscript = array.T.flat[positions[0]], subscripts[0]
    if subscript is None:
        return values[:, np.newaxis]
    if array.size != 1 and 1 in array.shape and 1 in subscript.shape:
        is_row = len(array) == 1
    elif subscript.dtype == bool:
        is_row = len(subscript) == 1
    else:
        return values.reshape(subscript.shape, order="F")
    return values[np.newaxis] if is_row else values[:, np.newaxis]


def assign(array: Array, subscripts: list[Subscript], value: Array, allowance: Allowance) -> Array:
    """Write in place, or into a larger matrix if the subscripts reach beyond this one."""
    if array.dtype != value.dtype:
        allowance.spend(array.size)
        array = as_doubles(array)
    if array.shape == (0, 0) and len(subscripts) == 2:
        # In an empty matrix a colon takes its length from the value.
        lengths = value.shape if subscripts[0] is subscripts[1] else (value.size, value.size)
        subscripts = [
            np.arange(1.0, length + 1)[np.newaxis] if subscript is None else subscript
            for subscript, length in zip(subscripts, lengths, strict=True)
        ]
    positions = _positions(array, subscripts, allowance)
    if len(positions) == 1:
        first = np.zeros(min(len(positions[0]), 1), dtype=np.int64)
        if len(array) <= 1:
            array = _grown(array, [first, positions[0]], allowance)
        elif array.shape[1] == 1:
            array = _grown(array, [positions[0], first], allowance)
        _require_inside(array, positions)
        if value.size not in (1, len(positions[0])):
            raise MatlabError(f"{value.size} values cannot fill {len(positions[0])} places.")
        array.T.flat[positions[0]] = value.ravel(order="F")
        return array
    shape = (len(positions[0]), len(positions[1]))
    if value.size != 1 and value.shape != shape and not (1 in shape and value.T.shape == shape):
        raise MatlabError(
            f"A {shape_of(value)} matrix cannot fill {shape[0]} rows of {shape[1]} columns."
        )
    array = _grown(array, positions, allowance)
    array[np.ix_(*positions)] = value if value.size == 1 else value.reshape(shape)
    return array


def delete(array: Array, subscripts: list[Subscript], allowance: Allowance) -> Array:
    """``array(rows, :) = []`` or ``array(:, columns) = []``."""
    if len(subscripts) != 2 or all(subscript is not None for subscript in subscripts):
        raise MatlabError("Only whole rows or columns can be deleted, as in A(3, :) = [].")
    positions = _positions(array, subscripts, allowance)
    _require_inside(array, positions)
    allowance.spend(array.size)
    axis = 0 if subscripts[1] is None else 1
    return np.delete(array, positions[axis], axis=axis)


def _positions(array: Array, subscripts: list[Subscript], allowance: Allowance) -> list[Ints]:
    """The subscripts as positions from 0."""
    positions = []
    for subscript, extent in zip(subscripts, extents(array, len(subscripts)), strict=True):
        allowance.spend(extent if subscript is None else subscript.size)
        if subscript is None:
            positions.append(np.arange(extent))
        elif subscript.dtype == bool:
            positions.append(np.flatnonzero(subscript.ravel(order="F")))
        elif ((subscript >= 1) & (subscript < 2**31) & (subscript % 1 == 0)).all():
            positions.append(subscript.ravel(order="F").astype(np.int64) - 1)
        else:
            raise MatlabError("Subscripts must be whole numbers from 1 to the matrix's size.")
    allowance.spend(len(positions[0]) * len(positions[1]) if len(positions) == 2 else 0)
    return positions


def _require_inside(array: Array, positions: list[Ints]) -> None:
    for along, extent in zip(positions, extents(array, len(positions)), strict=True):
        if along.max(initial=-1) >= extent:
            raise MatlabError(
                f"The subscript {along.max() + 1} lies outside a {shape_of(array)} matrix."
            )


def _grown(array: Array, positions: list[Ints], allowance: Allowance) -> Array:
    rows, columns = (
        max(extent, int(along.max(initial=-1)) + 1)
        for along, extent in zip(positions, array.shape, strict=True)
    )
    if (rows, columns) == array.shape:
        return array
    allowance.spend(max(rows, 1) * max(columns, 1))
    return np.pad(array, ((0, rows - array.shape[0]), (0, columns - array.shape[1])))
