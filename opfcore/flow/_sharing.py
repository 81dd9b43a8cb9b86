"""How the generators on one bus share its reactive output."""

from typing import NamedTuple

import numpy as np

from opfcore._support.typing import Floats
from opfcore.flow._grid import sum_by_bus
from opfcore.network import Network, find_topology


class Shares(NamedTuple):
    """Each unit gives its anchor, and a share of what its bus needs above or below their sum.

    No unit leaves its range while the total is within the sum of the ranges. Where all ranges are
    finite, the units stand at the same fraction of them, as in MATPOWER.
    """

    anchor: Floats
    bus_anchor: Floats
    above: Floats
    below: Floats

    def split(self, total: Floats) -> Floats:
        """``total`` has a column per generator, holding the output of that generator's bus."""
        rest = total - self.bus_anchor
        return self.anchor + rest * np.where(rest > 0, self.above, self.below)


def reactive_shares(network: Network) -> Shares:
    row = network._derived(find_topology).generator_row
    low, high = network.generators.q_min, network.generators.q_max

    def on_bus(values: Floats) -> Floats:
        return sum_by_bus(network, values)[row]

    def shares(room: Floats) -> Floats:
        endless = ~np.isfinite(room)
        weight = np.where(on_bus(1.0 * endless) > 0, endless, np.maximum(room, 0))
        weight = np.where(on_bus(weight) > 0, weight, 1.0)
        return weight / np.maximum(on_bus(weight), 1e-300)

    with np.errstate(invalid="ignore", over="ignore"):
        # Beyond this, a range is "no limit" spelt as a number, and would cost digits.
        bounded = on_bus(np.where(np.abs(low) + np.abs(high) < 1e7, 0.0, 1.0)) == 0
        anchor = np.nan_to_num(np.where(bounded, low, np.clip(0, low, high)), posinf=0, neginf=0)
        above = shares(high - anchor)
        return Shares(anchor, on_bus(anchor), above, np.where(bounded, above, shares(anchor - low)))
