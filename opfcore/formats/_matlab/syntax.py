"""The tree that a file is parsed into. ``at`` is an offset into the text, for messages."""

from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias


class MatlabError(Exception):
    """Something that cannot be read. Without an offset, it lies in the current statement."""

    def __init__(self, message: str, at: int | None = None) -> None:
        super().__init__(message)
        self.at = at
        #: The file and its text, once it is known in which the offset counts.
        self.file: tuple[Path, str] | None = None


class FatalError(MatlabError):
    """An error that ends the reading, even in a statement that the network does not need."""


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


@dataclass(slots=True)
class Unreadable:
    """An expression or a statement that could not be parsed."""

    error: MatlabError


Expression: TypeAlias = (
    Constant | Everything | Last | Reference | Unary | Chain | Range | Matrix | Cell | Unreadable
)


#: A variable, or a field of one.
VariablePath: TypeAlias = tuple[str, ...]


@dataclass(slots=True)
class Assignment:
    target: Reference
    value: Expression


@dataclass(slots=True)
class Unpacking:
    """``[A, B] = function(...)``, where ``~`` skips an output."""

    names: list[str]
    call: Reference


@dataclass(slots=True)
class Command:
    """A name on its own or before plain words, as in ``define_constants`` or ``clear all``."""

    name: str
    words: list[str]


@dataclass(slots=True)
class Display:
    """An expression whose value is not kept, such as a call of ``plot``."""


@dataclass(slots=True)
class Conditional:
    """An ``if`` block. The condition of ``else`` is the constant 1."""

    branches: "list[tuple[Expression, list[Statement]]]"


@dataclass(slots=True)
class Switch:
    """The label of ``otherwise`` is ``None``."""

    subject: Expression
    cases: "list[tuple[Expression | None, list[Statement]]]"


@dataclass(slots=True)
class Loop:
    """A ``for`` loop, and the number of its tokens, which measures the work of a pass."""

    name: str
    values: Expression
    body: "list[Statement]"
    tokens: int


@dataclass(slots=True)
class Effects:
    """What a statement might do, as far as its text shows."""

    targets: set[VariablePath] = field(default_factory=set)
    #: Every name in it.
    names: set[str] = field(default_factory=set)
    #: The names that stand as statements, such as ``return`` or that of a script.
    commands: set[str] = field(default_factory=set)

    def include(self, other: "Effects") -> None:
        self.targets |= other.targets
        self.names |= other.names
        self.commands |= other.commands


Action: TypeAlias = (
    Assignment | Unpacking | Command | Display | Conditional | Switch | Loop | Unreadable
)


@dataclass(slots=True, eq=False)
class Statement:
    action: Action
    at: int
    effects: Effects


@dataclass(slots=True)
class Program:
    """A script, or a function with the names of its inputs and outputs."""

    is_function: bool
    inputs: list[str]
    outputs: list[str]
    body: list[Statement]
    #: The file's other functions, and what each might set outside itself.
    helpers: dict[str, Effects]
