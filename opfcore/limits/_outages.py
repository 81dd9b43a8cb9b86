"""N-1 security."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number, positive_number, whole_number
from opfcore._support.errors import InputError, UnknownNameError
from opfcore.flow import splitting_branches
from opfcore.network import Network, find_topology, ratings
from opfcore.parts import Contingencies, Limit, State


@dataclass(frozen=True)
class Outages(Limit):
    """Preventive N-1 security: the same controls must hold with any one of ``branches`` out.

    Branches are numbered from 1. ``None`` means all whose loss leaves the network connected. The
    slack takes up the change in loss. During an outage, a branch may carry ``overload`` times the
    column ``rating`` (its ``rate_a`` where that column is 0), and each bus's voltage range widens
    by ``voltage_margin`` p.u. on both sides. All other limits stay.

    >>> opfcore.limits.Outages([3, 6], overload=1.3, voltage_margin=0.02).branches
    (3, 6)
    """

    name = "outages"
    _kinds, _is_declared = ("opf",), True

    branches: Sequence[int] | None = None
    _: KW_ONLY
    rating: Literal["rate_a", "rate_b", "rate_c"] = "rate_c"
    overload: float = 1.0
    voltage_margin: float = 0.0

    def __post_init__(self) -> None:
        if self.branches is not None:
            if not isinstance(self.branches, Iterable):
                raise InputError(f"Outages takes a list of branches, not {self.branches!r}.")
            branches = (whole_number("An outage's branch", branch) for branch in self.branches)
            object.__setattr__(self, "branches", tuple(dict.fromkeys(branches)))
        if self.rating not in ("rate_a", "rate_b", "rate_c"):
            raise UnknownNameError("rating", self.rating, ["rate_a", "rate_b", "rate_c"])
        positive_number("overload", self.overload)
        finite_number("voltage_margin", self.voltage_margin, 0)

    def excess(self, state: State) -> ArrayLike:
        """Nothing, for the intact network. The problem checks the states with a branch out."""
        return np.empty((len(state), 0))

    def _contingencies(self, network: Network) -> Contingencies:
        allowed = ratings(network.branches, self.rating) * self.overload
        return Contingencies(self._branches(network), allowed, self.voltage_margin)

    def _branches(self, network: Network) -> tuple[int, ...]:
        topology, splits = network._derived(find_topology), network._derived(splitting_branches)

        if self.branches is None:
            rows = np.flatnonzero(topology.live_branch).tolist()
            return tuple(row + 1 for row in rows if not splits[row])
        for branch in self.branches:
            row = network._branch_row(branch)
            if not topology.live_branch[row] or splits[row]:
                fault = "would split the network" if topology.live_branch[row] else "is out already"
                raise InputError(
                    f"The outage of {network.branches._label(row)} cannot be studied: it {fault}. "
                    "Take it off the list."
                )
        return tuple(self.branches)
