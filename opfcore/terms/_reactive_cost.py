"""The cost of generators' reactive power."""

import numpy as np
from numpy.typing import ArrayLike

from opfcore.network import Network, find_topology
from opfcore.parts import PolynomialCurve, State, Term


class ReactiveCost(Term):
    """The sum of the network's reactive cost curves: the second half of a gencost table."""

    name, unit = "reactive_cost", "$/h"
    _kinds, _defined, _belongs_with = ("opf",), "always", "cost"

    def value(self, state: State) -> ArrayLike:
        network, total = state.network, np.zeros(len(state))
        live = network._derived(find_topology).live_generator
        for row, cost in enumerate(network.reactive_costs or ()):
            if live[row]:
                total = total + PolynomialCurve.of_cost(row, cost).at(state.qg[:, row])
        return total

    def _lack(self, network: Network) -> str | None:
        remedy = "has no reactive cost curves. Add a second row per generator to gencost."
        return remedy if network.reactive_costs is None else None
