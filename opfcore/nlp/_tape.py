"""Differentiate a traced formula, and compile it to a tape for ``src_cython/interior/tape.pxd``.

First derivatives are taken backwards from each output. Second derivatives are taken forwards from
the variables, through the gradient of the weighted sum of the outputs. Only entries that can be
other than 0 are ever formed, so a formula in thousands of variables is cheap if they are sparse.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from opfcore._core.patterns import Operation
from opfcore._support.symbols import NONE, ONE, ZERO, Graph, TracingError
from opfcore._support.typing import Floats, Ints
from opfcore.nlp._trace import Trace

# A formula that ties several hundred variables all to each other reaches this, after some seconds.
_MOST_SLOPES = 2_000_000


@dataclass(frozen=True, eq=False)
class Tape:
    """Its results are the outputs, then the entries of the Jacobian, then those of the Hessian."""

    #: One row each: the operation, the target register and two operands.
    instructions: NDArray[np.int32]
    #: So many instructions give the outputs alone.
    values_length: int
    constants: Floats
    registers: int
    variables: int
    data: int
    outputs: int
    results: int
    #: The output and the variable of each entry, as two rows.
    jacobian_at: Ints
    #: The two variables of each entry of one triangle, as two rows.
    hessian_at: Ints


@lru_cache(maxsize=256)
def compile_tape(traced: Trace) -> Tape:
    """Raises ``TracingError`` if the derivatives are too large."""
    graph = traced.graph.copy()
    calculus = _Calculus(graph, traced.variables)
    multipliers = [graph.input() for _ in traced.outputs]
    jacobian = {
        (index, variable): node
        for index, output in enumerate(traced.outputs)
        for variable, node in calculus.gradient([(output, ONE)]).items()
    }
    hessian = calculus.jacobian(calculus.gradient(zip(traced.outputs, multipliers, strict=True)))
    inputs = {
        node: (kind, index)
        for kind, nodes in (
            ("variable", traced.variables),
            ("datum", traced.data),
            ("multiplier", multipliers),
        )
        for index, node in enumerate(nodes)
    }
    results = [*traced.outputs, *jacobian.values(), *hessian.values()]
    steps = _schedule(graph, results)
    instructions, registers = _assemble(graph, steps, inputs)
    last_value = ("store", len(traced.outputs) - 1)
    return Tape(
        instructions=np.array(instructions, dtype=np.int32).reshape(-1, 4),
        values_length=1 + next((i for i, step in enumerate(steps) if step[:2] == last_value), -1),
        constants=np.array(list(graph.constants.values())),
        registers=registers,
        variables=len(traced.variables),
        data=len(traced.data),
        outputs=len(traced.outputs),
        results=len(results),
        jacobian_at=np.array(list(jacobian), dtype=np.int64).reshape(-1, 2).T,
        hessian_at=np.array(list(hessian), dtype=np.int64).reshape(-1, 2).T,
    )


class _Calculus:
    """Adds derivatives to a graph. Variables are named by their index."""

    def __init__(self, graph: Graph, variables: Sequence[int]) -> None:
        self._graph = graph
        self._index = {node: index for index, node in enumerate(variables)}
        #: By node, whether it depends smoothly on a variable.
        self._varies: list[bool] = []

    def gradient(self, weighted: Iterable[tuple[int, int]]) -> dict[int, int]:
        """By variable, the derivative of a sum of nodes, each times a weight."""
        graph = self._graph
        adjoints: dict[int, int] = {}
        for node, weight in weighted:
            adjoints[node] = graph.add(adjoints.get(node, ZERO), weight)
        for node in reversed(self._varying_under(adjoints)):
            for operand, part in self._chain(node, adjoints.get(node, ZERO)):
                adjoints[operand] = graph.add(adjoints.get(operand, ZERO), part)
        found = ((self._index.get(node), adjoint) for node, adjoint in adjoints.items())
        return {index: node for index, node in found if index is not None and node != ZERO}

    def jacobian(self, gradient: dict[int, int]) -> dict[tuple[int, int], int]:
        """The lower triangle of the derivative of a gradient."""
        graph = self._graph
        slopes: dict[int, dict[int, int]] = {}
        count = 0
        for node in self._varying_under(gradient.values()):
            if count > _MOST_SLOPES:
                raise TracingError("it has too many second derivatives")
            own = slopes[node] = {self._index[node]: ONE} if node in self._index else {}
            name, condition, _ = graph.nodes[node]
            for operand, partial in self._chain(node, ONE):
                for index, slope in slopes[operand].items():
                    gated = name == "gate"
                    part = graph.gate(condition, slope) if gated else graph.multiply(partial, slope)
                    own[index] = graph.add(own.get(index, ZERO), part)
            count += len(own)
        return {
            (row, column): slope
            for row, node in gradient.items()
            for column, slope in slopes.get(node, {}).items()
            if column <= row and slope != ZERO
        }

    def _varying_under(self, roots: Iterable[int]) -> list[int]:
        """The nodes through which the roots depend on variables, in the graph's order."""
        nodes, varies = self._graph.nodes, self._varies
        for node in range(len(varies), len(nodes)):
            name, a, b = nodes[node]
            through_a = a != NONE and varies[a] and name != "gate"
            varies.append(
                node in self._index or (name != "less" and (through_a or (b != NONE and varies[b])))
            )
        found: set[int] = set()
        waiting = list(roots)
        while waiting:
            node = waiting.pop()
            if node != NONE and varies[node] and node not in found:
                found.add(node)
                waiting += nodes[node][1:]
        return sorted(found)

    def _chain(self, node: int, factor: int) -> Iterator[tuple[int, int]]:
        """Each operand that varies, with ``factor`` times the node's derivative by it."""
        graph = self._graph
        name, a, b = graph.nodes[node]
        if name == "gate":
            yield b, graph.gate(a, factor)
            return
        for operand, second in ((a, False), (b, True)):
            if operand != NONE and self._varies[operand]:
                yield operand, graph.multiply(factor, _partial(graph, node, second))


def _partial(graph: Graph, node: int, second: bool) -> int:
    """The derivative of an operation by its first or its second operand."""
    name, a, b = graph.nodes[node]
    times, minus, constant = graph.multiply, graph.negative, graph.constant
    match name:
        case "multiply":
            return a if second else b
        case "add":
            return ONE
        case "subtract":
            return minus(ONE) if second else ONE
        case "negative":
            return minus(ONE)
        case "divide":
            return minus(graph.divide(node, b)) if second else graph.divide(ONE, b)
        case "power" if second:
            return times(node, graph.apply("log", a))
        case "power":
            return times(b, graph.power(a, graph.subtract(b, ONE)))
        case "sin":
            return graph.apply("cos", a)
        case "cos":
            return minus(graph.apply("sin", a))
        case "exp":
            return node
        case "log":
            return graph.divide(ONE, a)
        case "sqrt":
            return graph.divide(constant(0.5), node)
        case "tanh":
            return graph.subtract(ONE, times(node, node))
        case "erf":
            return times(constant(2 / math.sqrt(math.pi)), graph.apply("exp", minus(times(a, a))))
        case "arctan2":
            return graph.divide(minus(a) if second else b, graph.add(times(a, a), times(b, b)))
    raise NotImplementedError(name)


def _schedule(graph: Graph, results: Sequence[int]) -> list[tuple[str, int, int]]:
    """Steps ("compute", 0, node) and ("store", result, node). A node comes when first needed."""
    steps: list[tuple[str, int, int]] = []
    done = {NONE}
    for index, result in enumerate(results):
        waiting = [result]
        while waiting:
            node = waiting[-1]
            _, a, b = graph.nodes[node]
            if a not in done:
                waiting.append(a)
            elif b not in done:
                waiting.append(b)
            elif waiting.pop() not in done:
                done.add(node)
                steps.append(("compute", 0, node))
        steps.append(("store", index, result))
    return steps


def _assemble(
    graph: Graph, steps: list[tuple[str, int, int]], inputs: dict[int, tuple[str, int]]
) -> tuple[list[tuple[int, int, int, int]], int]:
    """The instructions, and how many registers they need. A register is reused once it is free."""
    codes = {operation.name.lower(): operation.value for operation in Operation}
    sources = inputs | {node: ("constant", index) for index, node in enumerate(graph.constants)}
    reads = [(node,) if kind == "store" else graph.nodes[node][1:] for kind, _, node in steps]
    last_read = {node: time for time, nodes in enumerate(reads) for node in nodes}
    last_read[NONE] = -1
    register, count = {NONE: 0}, 0
    free: list[int] = []
    instructions = []
    for time, (kind, index, node) in enumerate(steps):
        free += [register[one] for one in dict.fromkeys(reads[time]) if last_read[one] == time]
        if kind == "store":
            instructions.append((codes["store"], register[node], index, 0))
            continue
        register[node] = free.pop() if free else count
        count = max(count, register[node] + 1)
        name, a, b = graph.nodes[node]
        name, first = sources.get(node) or (name, register[a])
        instructions.append((codes[name], register[node], first, register[b]))
    return instructions, count
