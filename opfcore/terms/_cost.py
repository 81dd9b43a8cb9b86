"""The generators' fuel cost."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from opfcore.network import Network
from opfcore.parts import CurveSum, Devices, PolynomialCurve, State, Term


class Cost(Term):
    """The sum of the network's own cost curves."""

    name, unit = "cost", "$/h"
    _rank, _kinds, _defined, _is_cost = 0, ("opf",), "always", True

    def value(self, state: State) -> ArrayLike:
        return CurveSum(self, cost_curves(state.network), state.network).value(state)

    def _joined(self, group: Sequence[Term], network: Network, devices: Devices) -> Term:
        super()._joined(group, network, devices)
        return CurveSum(self, cost_curves(network), network)

    def _lack(self, network: Network) -> str | None:
        if network.costs is not None:
            return None
        causes = "".join(f" {n}" for n in network.unmodelled if n.startswith("The costs are left"))
        return (
            f"has no cost curves.{causes} Add a gencost table. Or minimise the loss with "
            "--objective loss, or plan a feeder with --mode switches."
        )


def cost_curves(network: Network) -> list[PolynomialCurve]:
    return [PolynomialCurve.of_cost(row, cost) for row, cost in enumerate(network.costs or ())]
