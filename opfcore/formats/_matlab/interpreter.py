"""Run a parsed file, and remember where each variable and each of its rows was written."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from opfcore.formats._matlab import indexing, operations, syntax
from opfcore.formats._matlab.expressions import MAX_DEPTH
from opfcore.formats._matlab.syntax import Expression, MatlabError
from opfcore.formats._matlab.values import (
    Allowance,
    Array,
    Value,
    as_array,
    as_logical,
    as_number,
    scalar,
)

#: What copying one entry of a struct or cell array costs, in numbers.
_ENTRY_WORK = 100


class Interpreter:
    """``outputs`` holds the functions with several outputs, and ``structs`` those with one."""

    def __init__(
        self,
        characters: int,
        *,
        outputs: Mapping[str, Mapping[str, int]],
        structs: Mapping[str, Mapping[str, int]],
    ) -> None:
        self.variables: dict[str, Any] = {}
        self._outputs, self._structs = outputs, structs
        self._allowance = Allowance(characters)
        self._origins: dict[tuple[str, ...], tuple[int, Sequence[int]]] = {}
        self._last: list[int] = []

    def origin(self, path: tuple[str, ...], row: int | None) -> int | None:
        """The offset of a row of a variable, or failing that of the statement that set it."""
        at, rows = self._origins.get(path, (None, ()))
        return rows[row] if row is not None and row < len(rows) else at

    def run(self, block: list[syntax.Statement]) -> bool:
        """Run statements, and say whether they ended without a ``return``."""
        for statement in block:
            try:
                with np.errstate(all="ignore"):
                    if not self._execute(statement):
                        return False
            except MatlabError as error:
                error.at = statement.at if error.at is None else error.at
                raise
        return True

    def _execute(self, statement: syntax.Statement) -> bool:
        match statement:
            case syntax.Command("return"):
                return False
            case syntax.Command("define_constants"):
                for constants in self._outputs.values():
                    self._allowance.spend(_ENTRY_WORK * len(constants))
                    self.variables |= {name: scalar(value) for name, value in constants.items()}
            case syntax.Unpacking(names, function):
                self._unpack(names, function)
            case syntax.Assignment(target, value, at):
                self._assign(target, value, at)
            case syntax.Conditional(branches):
                for condition, body in branches:
                    truth = as_logical(self._evaluate(condition))
                    self._allowance.spend(truth.size)
                    if truth.size and truth.all():
                        return self.run(body)
        return True

    def _unpack(self, names: list[str], function: str) -> None:
        if function not in self._outputs:
            raise MatlabError(
                f"Only {', '.join(self._outputs)} can give several outputs, not {function}."
            )
        values = self._outputs[function].values()
        if len(names) > len(values):
            raise MatlabError(f"{function} has {len(values)} outputs, not {len(names)}.")
        self.variables |= {name: scalar(value) for name, value in zip(names, values, strict=False)}

    def _assign(self, target: syntax.Reference, source: Expression, at: int) -> None:
        owner, name = self._owner(target.path), target.path[-1]
        rows: Sequence[int] = ()
        if target.arguments is not None:
            before = as_array(owner.get(name, np.zeros((0, 0))))
            subscripts = self._subscripts(before, target.arguments)
            if source == syntax.Matrix([]):
                owner[name] = indexing.delete(before, subscripts, self._allowance)
            else:
                value = as_array(self._evaluate(source))
                owner[name] = indexing.assign(before, subscripts, value, self._allowance)
                if target.path in self._origins:
                    return
        elif isinstance(source, syntax.Matrix):
            owner[name], rows = self._matrix(source)
        else:
            owner[name] = self._copy(self._evaluate(source), len(target.path))
        self._origins[target.path] = (at, rows)

    def _owner(self, path: tuple[str, ...]) -> dict[str, Any]:
        """The struct that holds the last name of a path, made if it does not exist."""
        if path[0].lower() in ("inf", "nan"):
            raise MatlabError(f"{path[0]} is a number, so it cannot name a variable.")
        owner = self.variables
        for name in path[:-1]:
            if name not in owner or (isinstance(owner[name], np.ndarray) and not owner[name].size):
                owner[name] = {}
            if not isinstance(owner := owner[name], dict):
                raise MatlabError(f"{name} is not a struct, so it has no fields.")
        return owner

    def _copy(self, value: Value, depth: int) -> Value:
        """Variables never share data, so that a subscripted assignment can write in place."""
        if depth > MAX_DEPTH:
            raise MatlabError(f"Structs and cells are nested beyond the limit of {MAX_DEPTH}.")
        if isinstance(value, str):
            return value
        if isinstance(value, np.ndarray):
            self._allowance.spend(value.size)
            return value.copy()
        self._allowance.spend(_ENTRY_WORK * len(value) if depth > 2 else len(value))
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
        if name in self._structs and not arguments:
            self._allowance.spend(_ENTRY_WORK * len(self._structs[name]))
            return {field: scalar(value) for field, value in self._structs[name].items()}
        if any(name in constants for constants in self._outputs.values()):
            remedy = "Add the line define_constants; before it."
        elif node.arguments is None:
            remedy = "Set it first, or write a number."
        else:
            remedy = f"The functions are: {', '.join(sorted(operations.FUNCTIONS))}."
        raise MatlabError(f"{name[:60]} is not a known variable or function. {remedy}", node.at)

    def _subscripts(self, array: Array, arguments: list[Expression]) -> list[indexing.Subscript]:
        subscripts: list[indexing.Subscript] = []
        for argument, last in zip(arguments, indexing.extents(array, len(arguments)), strict=True):
            self._last.append(last)
            whole = isinstance(argument, syntax.Everything)
            subscripts.append(None if whole else as_array(self._evaluate(argument)))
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
