"""How much switching a feeder's plan takes."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from opfcore._support.typing import Bools
from opfcore.flow.radial import RadialMeasure
from opfcore.network import Network
from opfcore.parts import Devices, State, Term


class SwitchOperations(Term):
    """The number of branches whose state differs from the network's."""

    name = "switch_operations"
    _rank, _kinds, _defined = 9, ("feeder",), "always"
    _on_feeders = RadialMeasure("switch_operations")

    def __init__(self, as_given: Bools | None = None) -> None:
        self._as_given = as_given

    def value(self, state: State) -> ArrayLike:
        closed = state._column("in_service", state.network.branches.in_service.astype(float))
        count: ArrayLike = (closed != self._as_given).sum(axis=1)
        return count

    def _joined(self, group: Sequence[Term], network: Network, devices: Devices) -> Term:
        super()._joined(group, network, devices)
        return SwitchOperations(network.branches.in_service)
