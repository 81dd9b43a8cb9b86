"""Evaluate expressions on a set of variables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opfcore.formats._matlab import indexing, operations, syntax
from opfcore.formats._matlab.expressions import MAX_DEPTH
from opfcore.formats._matlab.syntax import Expression, FatalError, MatlabError
from opfcore.formats._matlab.values import (
    Allowance,
    Array,
    Unknown,
    Value,
    as_array,
    as_logical,
    as_number,
    scalar,
)

#: What copying one entry of a struct or cell array costs, in numbers.
ENTRY_WORK = 100


@dataclass(frozen=True)
class Library:
    """The functions of a toolbox that only give named numbers."""

    #: Those that give them as several outputs, and those that give one struct.
    outputs: Mapping[str, Mapping[str, int]]
    structs: Mapping[str, Mapping[str, int]]


class Evaluator:
    def __init__(self, library: Library, allowance: Allowance) -> None:
        self.variables: dict[str, Any] = {}
        self._library, self._allowance = library, allowance
        self._last: list[int] = []

    def _call_file(self, node: syntax.Reference) -> Value | None:
        """The value of a function that another file defines, if one does."""
        return None

    def _copy(self, value: Value, depth: int) -> Value:
        """Variables never share data, so that a subscripted assignment can write in place."""
        if depth > MAX_DEPTH:
            raise FatalError(f"Structs and cells are nested beyond the limit of {MAX_DEPTH}.")
        if not isinstance(value, np.ndarray | list | dict):
            return value
        if isinstance(value, np.ndarray):
            self._allowance.spend(value.size)
            return value.copy()
        self._allowance.spend(ENTRY_WORK * len(value) if depth > 2 else len(value))
        if isinstance(value, list):
            return [self._copy(entry, depth + 1) for entry in value]
        return {name: self._copy(entry, depth + 1) for name, entry in value.items()}

    def _evaluate(self, node: Expression) -> Value:
        match node:
            case syntax.Constant(value):
                return value if isinstance(value, str) else scalar(value)
            case syntax.Reference():
                return self._reference(node)
            case syntax.Unary(operator, operand):
                result = operations.unary(operator, self._evaluate(operand))
                self._allowance.spend(result.size)
                return result
            case syntax.Chain():
                return self._chain(node)
            case syntax.Range(parts):
                return operations.stepped_range([*map(self._evaluate, parts)], self._allowance)
            case syntax.Matrix():
                return self._matrix(node)[0]
            case syntax.Cell(elements):
                return [*map(self._evaluate, elements)]
            case syntax.Unreadable(error):
                raise error
            case syntax.Last() if self._last:
                return scalar(self._last[-1])
        raise MatlabError("end and a lone colon have a meaning only as subscripts of a matrix.")

    def _chain(self, chain: syntax.Chain) -> Value:
        value = self._evaluate(chain.first)
        for operator, operand in chain.rest:
            if operator == "'":
                value = as_array(value).T
            elif operator in ("&&", "||"):
                if bool(as_number(as_logical(value))) != (operator == "||"):
                    value = scalar(as_number(self._evaluate(operand)))
                value = as_logical(value)
            else:
                value = operations.binary(operator, value, self._evaluate(operand), self._allowance)
        return value

    def _reference(self, node: syntax.Reference) -> Value:
        if node.path[0] not in self.variables:
            return self._builtin(node)
        value: Value = self.variables
        for name in node.path:
            if not isinstance(value, dict) or name not in value:
                raise MatlabError(f"{'.'.join(node.path)} has not been set.", node.at)
            value = value[name]
            if isinstance(value, Unknown):
                raise value.error.with_traceback(None)
        if node.arguments is None:
            return value
        array = as_array(value)
        return indexing.select(array, self._subscripts(array, node.arguments), self._allowance)

    def _builtin(self, node: syntax.Reference) -> Value:
        name, arguments = ".".join(node.path), node.arguments or []
        if name in operations.FUNCTIONS:
            return operations.call(name, [*map(self._evaluate, arguments)], self._allowance)
        if name in operations.CONSTANTS and not arguments:
            return np.array([[operations.CONSTANTS[name]]])
        if name in self._library.structs and not arguments:
            self._allowance.spend(ENTRY_WORK * len(self._library.structs[name]))
            return {field: scalar(value) for field, value in self._library.structs[name].items()}
        if name == "struct":
            return self._struct([*map(self._evaluate, arguments)])
        if (value := self._call_file(node)) is not None:
            return value
        if any(name in constants for constants in self._library.outputs.values()):
            remedy = "Add the line define_constants; before it."
        elif node.arguments is None:
            remedy = "Set it first, or write a number."
        else:
            remedy = "Run the file in MATLAB or Octave, and write the result with savecase."
        raise MatlabError(f"{name[:60]} is not a known variable or function. {remedy}", node.at)

    def _struct(self, arguments: list[Value]) -> Value:
        names, values = arguments[::2], arguments[1::2]
        fields = {n: v for n, v in zip(names, values, strict=False) if isinstance(n, str)}
        if len(fields) != len(names) or any(isinstance(value, list) for value in values):
            raise MatlabError("struct is understood with pairs of a name and a matrix or a text.")
        return fields

    def _subscripts(self, array: Array, arguments: list[Expression]) -> list[indexing.Subscript]:
        subscripts: list[indexing.Subscript] = []
        for argument, last in zip(arguments, indexing.extents(array, len(arguments)), strict=True):
            self._last.append(last)
            whole = isinstance(argument, syntax.Everything)
            try:
                subscripts.append(None if whole else as_array(self._evaluate(argument)))
            finally:
                self._last.pop()
        return subscripts

    def _matrix(self, matrix: syntax.Matrix) -> tuple[Array, Sequence[int]]:
        """A matrix in brackets, and the offset of each of its rows."""
        blocks = [(block, starts) for block, starts in map(self._block, matrix.rows) if block.size]
        if not blocks:
            return np.zeros((0, 0)), ()
        widths: Counter[int] = Counter()
        for block, _ in blocks:
            widths[block.shape[1]] += len(block)
        usual = widths.most_common(1)[0][0]
        for block, starts in blocks:
            if block.shape[1] != usual:
                raise MatlabError(
                    f"This row has {block.shape[1]} values, where others have {usual}. Give every "
                    "row the same number of columns, with a point for decimals.",
                    starts[0],
                )
        offsets = [start for _, starts in blocks for start in starts]
        return np.vstack([block for block, _ in blocks]), offsets

    def _block(self, row: syntax.Row | syntax.PlainRows) -> tuple[Array, Sequence[int]]:
        if isinstance(row, syntax.PlainRows):
            self._allowance.spend(len(row.values))
            return np.frombuffer(row.values).reshape(-1, row.width), row.starts
        try:
            parts = [as_array(self._evaluate(element)) for element in row.elements]
            parts = [part for part in parts if part.size] or [np.zeros((0, 0))]
            if len({len(part) for part in parts}) > 1:
                raise MatlabError("Matrices side by side must have the same number of rows.")
            self._allowance.spend(sum(part.size for part in parts))
        except MatlabError as error:
            error.at = row.at if error.at is None else error.at
            raise
        return np.concatenate(parts, axis=1), [row.at] * len(parts[0])
