"""Symbols that record the arithmetic done on them, so that a formula can be differentiated.

A formula is plain Python with operators and NumPy's functions. Called with numbers it gives
numbers, and called with symbols it leaves its operations in a :class:`Graph`.
"""

import math
import operator
from collections.abc import Callable
from numbers import Real
from typing import Any, NoReturn

import numpy as np

#: The operations of a graph, as functions of numbers. All others are composed of these.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": np.divide,
    "negative": operator.neg,
    "power": np.power,
    "sin": np.sin,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
    "erf": math.erf,
    "arctan2": np.arctan2,
    "less": operator.lt,
    # The second operand where the first is not 0, and otherwise 0, even in place of a NaN.
    "gate": lambda condition, value: value if condition else 0.0,
}
#: In place of the second operand of an operation that has only one.
NONE = -1
#: The nodes of these two constants, in every graph.
ZERO, ONE = 0, 1

# A dense Hessian in a few hundred variables reaches this, after some seconds.
_MOST_NODES = 2_000_000


class TracingError(TypeError):
    """A formula did something with a symbol that cannot be recorded."""


class Graph:
    """Operations in the order in which they can be computed. Each distinct one is kept once."""

    def __init__(self) -> None:
        #: An operation with the nodes of its operands, or "input" or "constant".
        self.nodes: list[tuple[str, int, int]] = []
        #: The value of each node that is a constant.
        self.constants: dict[int, float] = {}
        self._known: dict[tuple[str, int, int] | float, int] = {}
        self.constant(0.0)
        self.constant(1.0)

    def copy(self) -> "Graph":
        other = Graph()
        other.nodes, other.constants = self.nodes.copy(), self.constants.copy()
        other._known = self._known.copy()
        return other

    def input(self) -> int:
        self.nodes.append(("input", NONE, NONE))
        return len(self.nodes) - 1

    def constant(self, value: float) -> int:
        node = self._known.setdefault(value, len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append(("constant", NONE, NONE))
            self.constants[node] = value
        return node

    def node_of(self, value: object) -> int:
        """The node of a symbol or of a real number."""
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, Symbol) and value.graph is self:
            return value.node
        if isinstance(value, Real | np.bool_):
            return self.constant(float(value))
        raise TracingError(f"a formula can use only real numbers, not {type(value).__name__}")

    def apply(self, operation: str, a: int, b: int = NONE) -> int:
        constants = self.constants
        if a in constants and (b == NONE or b in constants):
            with np.errstate(all="ignore"):
                operands = (constants[node] for node in (a, b) if node != NONE)
                return self.constant(float(OPERATIONS[operation](*operands)))
        key = operation, a, b
        node = self._known.setdefault(key, len(self.nodes))
        if node == len(self.nodes):
            if node > _MOST_NODES:
                raise TracingError("the formula and its derivatives need too many operations")
            self.nodes.append(key)
        return node

    # Signs are moved outwards, so that expressions that differ only in sign share their nodes.

    def negative(self, a: int) -> int:
        operation, inner, _ = self.nodes[a]
        return inner if operation == "negative" else self.apply("negative", a)

    def add(self, a: int, b: int) -> int:
        if a == ZERO or b == ZERO:
            return a or b
        (a, minus_a), (b, minus_b) = self.unsigned(a), self.unsigned(b)
        if a > b:
            a, minus_a, b, minus_b = b, minus_b, a, minus_a
        if minus_a == minus_b:
            total = self.apply("add", a, b)
        else:
            total = ZERO if a == b else self.apply("subtract", a, b)
        return self.negative(total) if minus_a else total

    def subtract(self, a: int, b: int) -> int:
        return self.add(a, self.negative(b))

    def multiply(self, a: int, b: int) -> int:
        if a == ZERO or b == ZERO:
            return ZERO
        (a, minus_a), (b, minus_b) = self.unsigned(a), self.unsigned(b)
        if a > b:
            a, b = b, a
        product = b if a == ONE else self.apply("multiply", a, b)
        return product if minus_a == minus_b else self.negative(product)

    def divide(self, a: int, b: int) -> int:
        """By the reciprocal, which the derivatives need as well."""
        return self.multiply(a, self.apply("divide", ONE, b))

    def power(self, a: int, b: int) -> int:
        exponent = self.constants.get(b)
        if exponent is None or exponent not in range(-4, 9):
            return self.apply("power", a, b)
        product = ONE
        for _ in range(abs(int(exponent))):
            product = self.multiply(product, a)
        return product if exponent >= 0 else self.divide(ONE, product)

    def gate(self, condition: int, value: int) -> int:
        if value == ZERO or condition in self.constants:
            return ZERO if condition == ZERO else value
        return self.apply("gate", condition, value)

    def unsigned(self, a: int) -> tuple[int, bool]:
        """The node without its minus sign, and whether it had one."""
        operation, inner, _ = self.nodes[a]
        if operation == "negative":
            return inner, True
        if operation == "constant" and self.constants[a] < 0:
            return self.constant(-self.constants[a]), True
        return a, False


def _operator(name: str, *, reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Symbol", *others: Any) -> Any:
        operands = (*others, self) if reflected else (self, *others)
        if others and isinstance(others[0], np.ndarray):
            return _call_ufunc(getattr(np, name), "__call__", operands, {})
        return _scalar(name, *operands)

    return method


class Symbol:
    """An unknown real number. A comparison gives a symbol that is 1 or 0."""

    __slots__ = ("graph", "node")

    def __init__(self, graph: Graph, node: int) -> None:
        self.graph, self.node = graph, node

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __neg__, __pos__, __abs__ = _operator("negative"), _operator("positive"), _operator("absolute")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    # Python's own test of identity would silently give a constant.
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")
    # NumPy looks for these methods on the members of a plain array of objects.
    sin, cos, tan, tanh = map(_operator, ("sin", "cos", "tan", "tanh"))
    exp, log, sqrt, conjugate = map(_operator, ("exp", "log", "sqrt", "positive"))

    def __bool__(self) -> NoReturn:
        raise TracingError("a formula cannot branch on an unknown value: use numpy.where")

    def __float__(self) -> NoReturn:
        raise TracingError("an unknown value is not a float: use NumPy's functions, not math's")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        inputs = [symbol_array(one) if isinstance(one, Symbol) else one for one in inputs]
        return _wrapped(function(*inputs, **options))


class SymbolArray(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of symbols and numbers, on which ``maximum``, ``where`` and the like also work."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.where and len(inputs) == 3:
            return _wrapped(np.frompyfunc(_where, 3, 1)(*map(_plain, inputs)))
        result = super().__array_function__(function, (np.ndarray,), inputs, options)
        return _wrapped(result) if getattr(result, "ndim", 0) else result


def symbol_array(values: object) -> SymbolArray:
    """Symbols and numbers, in any nesting of lists or arrays, as one array."""
    return _plain(values).view(SymbolArray)


def _plain(values: object) -> np.ndarray[Any, np.dtype[np.object_]]:
    return np.asarray(values, dtype=object)


def _wrapped(result: Any) -> Any:
    if isinstance(result, np.ndarray) and result.dtype == object:
        return result.view(SymbolArray) if result.ndim else result.item()
    return result


def _call_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if name == "matmul":
        general = ufunc
    elif name in OPERATIONS or name in _COMPOSED:
        general = np.frompyfunc(lambda *operands: _scalar(name, *operands), ufunc.nin, 1)
    else:
        raise TracingError(f"the function {name} has no derivative here")
    if method == "reduce" and name in ("add", "multiply"):
        general = ufunc
    elif method == "reduce" and options.get("axis", 0) is None:
        inputs, options = [_plain(inputs[0]).ravel()], {**options, "axis": 0}
    if "out" in options:
        if any(array.dtype != object for array in options["out"]):
            raise TracingError("an array of floats cannot hold unknown values")
        options["out"] = tuple(map(_plain, options["out"]))
    operands = [one if method == "at" and i == 1 else _plain(one) for i, one in enumerate(inputs)]
    return _wrapped(getattr(general, method)(*operands, **options))


def _scalar(name: str, *operands: Any) -> Any:
    """NumPy's function of that name, on symbols and numbers."""
    if name in _COMPOSED:
        return _COMPOSED[name](*operands)
    for operand in operands:
        if isinstance(operand, Symbol):
            graph = operand.graph
            nodes = map(graph.node_of, operands)
            simplified = getattr(graph, name, None)
            return Symbol(graph, simplified(*nodes) if simplified else graph.apply(name, *nodes))
    return float(OPERATIONS[name](*map(float, operands)))


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    otherwise = 1 - _scalar("gate", condition, 1.0)
    return _scalar("gate", condition, chosen) + _scalar("gate", otherwise, other)


def _less(a: Any, b: Any) -> Any:
    return _scalar("less", a, b)


def _maximum(a: Any, b: Any) -> Any:
    return _where(_less(a, b), b, a)


def _minimum(a: Any, b: Any) -> Any:
    return _where(_less(b, a), b, a)


_COMPOSED: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("positive", "conjugate"), lambda a: a),
    **dict.fromkeys(("absolute", "fabs"), lambda a: np.sign(a) * a),
    **dict.fromkeys(("maximum", "fmax"), _maximum),
    **dict.fromkeys(("minimum", "fmin"), _minimum),
    **dict.fromkeys(("radians", "deg2rad"), lambda a: a * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: a * (180 / math.pi)),
    "clip": lambda a, lower, upper: _minimum(_maximum(a, lower), upper),
    "sign": lambda a: _less(0, a) - _less(a, 0),
    "greater": lambda a, b: _less(b, a),
    "less_equal": lambda a, b: 1 - _less(b, a),
    "greater_equal": lambda a, b: 1 - _less(a, b),
    "equal": lambda a, b: 1 - _less(a, b) - _less(b, a),
    "not_equal": lambda a, b: _less(a, b) + _less(b, a),
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "float_power": lambda a, b: a**b,
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "tan": lambda a: np.sin(a) / np.cos(a),
    "arctan": lambda a: np.arctan2(a, 1.0),
    "arcsin": lambda a: np.arctan2(a, np.sqrt(1 - a * a)),
    "arccos": lambda a: np.arctan2(np.sqrt(1 - a * a), a),
    "sinh": lambda a: (np.exp(a) - np.exp(-a)) / 2,
    "cosh": lambda a: (np.exp(a) + np.exp(-a)) / 2,
    "expm1": lambda a: np.exp(a) - 1,
    "log1p": lambda a: np.log(1 + a),
    "log2": lambda a: np.log(a) / math.log(2),
    "log10": lambda a: np.log(a) / math.log(10),
}
