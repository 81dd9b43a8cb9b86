"""The most generation or new load that a network can take."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.errors import InputError
from opfcore.network import Network
from opfcore.parts import Devices, State, Term


class HostingCapacity(Term):
    """The summed size of the PV plants, DG units and new loads. It is maximised."""

    name, unit = "hosting_capacity", "MW"
    _defined, _reads_flow, _is_maximised = "named", False, True

    def value(self, state: State) -> ArrayLike:
        sizes = (each.values[0] for each in state._placed if each.device.control._is_hosted)
        return sum(sizes, np.zeros(len(state)))

    def _joined(self, group: Sequence[Term], network: Network, devices: Devices) -> Term:
        if not any(device.control._is_hosted for device in devices.devices):
            raise InputError(f"The term {self.name!r} needs a PV, DG or Load among the controls.")
        return super()._joined(group, network, devices)
