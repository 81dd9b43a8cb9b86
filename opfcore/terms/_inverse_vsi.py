"""How near a feeder is to voltage collapse."""

import numpy as np
from numpy.typing import ArrayLike

from opfcore.flow.radial import RadialMeasure, find_graph, spanning_tree
from opfcore.network import turns_ratio
from opfcore.parts import State, Term


class InverseVSI(Term):
    """One over the least voltage stability index of the buses, which is 1 without any load.

    For a bus that takes P + jQ through r + jx from a bus at the voltage V, the index is
    V^4 - 4 (P x - Q r)^2 - 4 (P r + Q x) V^2, which is 0 at collapse. With U as the bus's own
    voltage, that equals (abs(U)^2 - abs(V - U)^2)^2.
    """

    name = "inverse_vsi"
    _kinds, _defined = ("feeder",), "named"
    _on_feeders = RadialMeasure("inverse_stability")

    def value(self, state: State) -> ArrayLike:
        return [1 / _least_index(state, row) for row in range(len(state))]


def _least_index(state: State, row: int) -> float:
    network, branches = state.network, state.network.branches
    closed = state._column("in_service", branches.in_service.astype(float))[row]
    network = network.replace(branches=branches.replace(in_service=closed))
    graph = find_graph(network, np.zeros(len(branches), dtype=bool))
    arcs = np.array(spanning_tree(network, graph).arc[1:], dtype=int)
    arcs = arcs[state._load_buses[graph.head_bus[arcs]]]
    shift = np.radians(state._column("shift", branches.shift)[row])
    turns = state._column("ratio", turns_ratio(branches))[row] * np.exp(1j * shift)
    turns = turns[graph.branch[arcs // 2]]
    # The ideal transformer is on the from side, which an odd arc reaches.
    sending = state.voltage[row, graph.tail_bus[arcs]] * np.where(arcs % 2, turns, 1 / turns)
    own = state.voltage[row, graph.head_bus[arcs]]
    return float(((abs(own) ** 2 - abs(sending - own) ** 2) ** 2).min(initial=np.inf))
