"""Record what a formula computes, by calling it once with symbols."""

from dataclasses import dataclass
from functools import lru_cache

from opfcore._support.symbols import Graph, Symbol
from opfcore.nlp._program import Formula


@dataclass(frozen=True, eq=False)
class Trace:
    """A formula's graph, with the nodes of its inputs and outputs."""

    graph: Graph
    variables: tuple[int, ...]
    data: tuple[int, ...]
    outputs: tuple[int, ...]


@lru_cache(maxsize=256)
def trace(formula: Formula, variable_names: tuple[str, ...], data_names: tuple[str, ...]) -> Trace:
    """Raises ``TracingError``, or whatever else the formula raises when it is given symbols."""
    graph = Graph()
    inputs = {name: graph.input() for name in variable_names + data_names}
    outputs = formula(**{name: Symbol(graph, node) for name, node in inputs.items()})
    return Trace(
        graph,
        tuple(inputs[name] for name in variable_names),
        tuple(inputs[name] for name in data_names),
        tuple(map(graph.node_of, outputs)),
    )
