"""MATLAB's operators and the few functions that a case file may call."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from opfcore.formats._matlab.syntax import MatlabError
from opfcore.formats._matlab.values import (
    Allowance,
    Array,
    Value,
    as_array,
    as_doubles,
    as_logical,
    as_number,
    scalar,
    shape_of,
)

CONSTANTS: dict[str, float | bool] = {
    "pi": math.pi,
    "eps": 2.0**-52,
    "Inf": math.inf,
    "inf": math.inf,
    "NaN": math.nan,
    "nan": math.nan,
    "true": True,
    "false": False,
}

_BINARY: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "~=": np.not_equal,
    "&": lambda left, right: as_logical(left) & as_logical(right),
    "|": lambda left, right: as_logical(left) | as_logical(right),
    "min": np.fmin,
    "max": np.fmax,
    "mod": lambda left, right: np.where(right == 0, left, np.mod(left, right)),
}
#: The most entries of a sparse matrix, which is kept as a full one.
_LARGEST_SPARSE = 1_000_000

_ELEMENTWISE: dict[str, Callable[[Array], Array]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "deg2rad": np.radians,
    "rad2deg": np.degrees,
    "double": np.positive,
    "full": np.positive,
    "floor": np.floor,
    "ceil": np.ceil,
    # Halves round away from zero, where NumPy rounds them to even.
    "round": lambda x: np.where(np.abs(x - np.trunc(x)) == 0.5, x + np.sign(x) / 2, np.round(x)),
    "isinf": np.isinf,
    "isnan": np.isnan,
}


def unary(operator: str, operand: Value) -> Array:
    if operator == "~":
        return ~as_logical(operand)
    return -as_doubles(operand) if operator == "-" else +as_doubles(operand)


def binary(operator: str, first: Value, second: Value, allowance: Allowance) -> Array:
    left, right = as_doubles(first), as_doubles(second)
    if operator == "*" and left.size != 1 != right.size and left.shape[1] == right.shape[0]:
        allowance.spend(len(left) * max(len(right), 1) * right.shape[1])
        return left @ right
    elementwise = {
        "*": 1 in (left.size, right.size),
        "/": right.size == 1,
        "^": left.size == right.size == 1,
    }
    if not elementwise.get(operator, True):
        raise MatlabError(
            f"{operator} cannot join a {shape_of(left)} and a {shape_of(right)} matrix. Write "
            f".{operator} to work element by element."
        )
    try:
        allowance.spend(np.broadcast(left, right).size)
    except ValueError:
        raise MatlabError(
            f"The sizes {shape_of(left)} and {shape_of(right)} do not match for {operator}."
        ) from None
    result = _BINARY[operator.lstrip(".")](left, right)
    return _real(operator, result, left, right) if operator.endswith("^") else result


def _real(operation: str, result: Array, *operands: Array) -> Array:
    """Refuse the NaN that NumPy gives where MATLAB would go on with a complex number."""
    imaginary = np.isnan(result)
    for operand in operands:
        imaginary &= ~np.isnan(operand)
    if imaginary.any():
        raise MatlabError(f"The result of {operation} is not a real number.")
    return result


def stepped_range(parts: list[Value], allowance: Allowance) -> Array:
    numbers = [as_number(part) for part in parts]
    if len(numbers) > 3 or not all(map(math.isfinite, numbers)):
        raise MatlabError("A range is first:last or first:step:last, in finite numbers.")
    first, step, last = numbers if len(numbers) == 3 else (numbers[0], 1.0, numbers[1])
    count = max((last - first) / step + 1 + 1e-10, 0) if step else 0
    allowance.spend(count)
    return first + step * np.arange(int(count), dtype=np.float64)[np.newaxis]


def call(name: str, arguments: list[Value], allowance: Allowance) -> Array:
    """The result of one of ``FUNCTIONS``."""
    allowance.spend(sum(as_array(argument).size for argument in arguments))
    match name, [as_doubles(argument) for argument in arguments]:
        case _, [x] if name in _ELEMENTWISE:
            return _real(name, _ELEMENTWISE[name](x), x)
        case "min" | "max" | "mod", [x, y]:
            return binary(name, x, y, allowance)
        case "min" | "max" | "sum" | "any" | "all", [x] if x.size:
            return _reduce(name, x)
        case "sum" | "any" | "all", [x] if x.shape in ((0, 0), (0, 1), (1, 0)):
            return _reduce(name, x.reshape(0, 1))
        case "find", [x]:
            found = np.flatnonzero(x.ravel(order="F")) + 1.0
            return found[np.newaxis] if len(x) == 1 else found[:, np.newaxis]
        case "zeros" | "ones", [_] | [_, _] as sizes:
            return np.full(_requested_shape(sizes, allowance), float(name == "ones"))
        case "repmat", [x, *sizes] if len(sizes) in (1, 2):
            copies = _requested_shape(sizes, allowance)
            allowance.spend(max(x.size, 1) * max(copies[0], 1) * max(copies[1], 1))
            return np.tile(x, copies)
        case "sparse", [x]:
            return x
        case "sparse", [_, _] as sizes:
            none = np.zeros((0, 0))
            return _sparse(none, none, none, sizes, allowance)
        case "sparse", [rows, columns, values, *sizes] if len(sizes) in (0, 2, 3):
            return _sparse(rows, columns, values, sizes[:2], allowance)
        case "size", [x]:
            return np.array([x.shape], dtype=np.float64)
        case "size", [x, axis] if as_number(axis) in (1, 2):
            return scalar(x.shape[int(as_number(axis)) - 1])
        case "length", [x]:
            return scalar(max(x.shape) if x.size else 0)
        case "numel", [x]:
            return scalar(x.size)
        case "isempty", [x]:
            return np.array([[x.size == 0]])
    raise MatlabError(f"{name} is not understood with these arguments.")


_REDUCTIONS: dict[str, Any] = {
    "min": np.fmin,
    "max": np.fmax,
    "sum": np.add,
    "any": np.logical_or,
    "all": np.logical_and,
}
FUNCTIONS = (
    *_ELEMENTWISE,
    *_REDUCTIONS,
    "find",
    "mod",
    "repmat",
    "sparse",
    "zeros",
    "ones",
    "size",
    "length",
    "numel",
    "isempty",
)


def _reduce(name: str, x: Array) -> Array:
    """Down each column, or along a single row."""
    operand = as_logical(x) if name in ("any", "all") else x
    return np.asarray(_REDUCTIONS[name].reduce(operand, axis=int(len(x) == 1), keepdims=True))


def _sparse(
    rows: Array, columns: Array, values: Array, sizes: list[Array], allowance: Allowance
) -> Array:
    """Values that fall on one place are summed."""
    try:
        i, j, entries = np.broadcast_arrays(*(x.ravel(order="F") for x in (rows, columns, values)))
    except ValueError:
        raise MatlabError("sparse needs as many rows and columns as values.") from None
    sizes = sizes or [scalar(along.max(initial=0)) for along in (i, j)]
    if not math.prod(max(as_number(size), 1) for size in sizes) <= _LARGEST_SPARSE:
        raise MatlabError(
            f"A sparse matrix may have {_LARGEST_SPARSE:,} places, which is the limit."
        )
    matrix = np.zeros(_requested_shape(sizes, allowance))
    for along, extent in zip((i, j), matrix.shape, strict=True):
        if not ((along >= 1) & (along <= extent) & (along % 1 == 0)).all():
            raise MatlabError("Subscripts must be whole numbers from 1 to the matrix's size.")
    np.add.at(matrix, (i.astype(int) - 1, j.astype(int) - 1), entries)
    return matrix


def _requested_shape(sizes: list[Array], allowance: Allowance) -> tuple[int, int]:
    counts = [float(count) for size in sizes for count in size.flat[:3]]
    if len(counts) not in (1, 2) or not all(n.is_integer() and n >= 0 for n in counts):
        raise MatlabError("Give the size as whole numbers of rows and columns.")
    allowance.spend(max(counts[0], 1) * max(counts[-1], 1))
    return int(counts[0]), int(counts[-1])
