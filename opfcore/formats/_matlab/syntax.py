"""The tree that a file is parsed into. ``at`` is an offset into the text, for messages."""

from array import array
from dataclasses import dataclass
from typing import TypeAlias


class MatlabError(Exception):
    """Something that cannot be read. Without an offset, it lies in the current statement."""

    def __init__(self, message: str, at: int | None = None) -> None:
        super().__init__(message)
        self.at = at


@dataclass(slots=True)
class Constant:
    value: float | str


@dataclass(slots=True)
class Everything:
    """A lone colon as a subscript."""


@dataclass(slots=True)
class Last:
    """``end`` in a subscript."""


@dataclass(slots=True)
class Reference:
    """A variable, field or function, as in ``pi``, ``mpc.bus(1, PD)`` or ``sqrt(3)``."""

    path: tuple[str, ...]
    arguments: "list[Expression] | None"
    at: int


@dataclass(slots=True)
class Unary:
    operator: str
    operand: "Expression"


@dataclass(slots=True)
class Chain:
    """Operators of one precedence, applied from the left. Flat, so a long sum is not deep."""

    first: "Expression"
    rest: "list[tuple[str, Expression]]"


@dataclass(slots=True)
class Range:
    parts: "list[Expression]"


@dataclass(slots=True)
class Row:
    elements: "list[Expression]"
    at: int


@dataclass(slots=True)
class PlainRows:
    """Consecutive rows of one width that hold nothing but numbers, and where each starts."""

    width: int
    values: "array[float]"
    starts: "array[int]"


@dataclass(slots=True)
class Matrix:
    rows: list[Row | PlainRows]


@dataclass(slots=True)
class Cell:
    elements: "list[Expression]"


Expression: TypeAlias = (
    Constant | Everything | Last | Reference | Unary | Chain | Range | Matrix | Cell
)


@dataclass(slots=True)
class Assignment:
    target: Reference
    value: Expression
    at: int


@dataclass(slots=True)
class Unpacking:
    """``[A, B] = function``, where ``~`` skips an output."""

    names: list[str]
    function: str
    at: int


@dataclass(slots=True)
class Command:
    """A name on its own, such as ``define_constants`` or ``return``."""

    name: str
    at: int


@dataclass(slots=True)
class Conditional:
    """An ``if`` block. The condition of ``else`` is the constant 1."""

    branches: "list[tuple[Expression, list[Statement]]]"
    at: int


Statement: TypeAlias = Assignment | Unpacking | Command | Conditional


@dataclass(slots=True)
class Program:
    """A script, or a function with the names of its outputs."""

    outputs: list[str]
    body: list[Statement]
