"""Which generator buses let go of their voltage during an outage.

In the intact network, switching from PV to PQ adds no feasible state: a set point can be the
voltage that results. During an outage it does, since the set points are then taken. A bus either
holds its voltage, or is at a reactive limit with its voltage on the matching side of the set
point. The two cases meet, and a multiplier there says that the other one would be cheaper.
"""

import numpy as np

from opfcore.nlp._model import Solution
from opfcore.nlp._states import Released

# As a share of the largest multiplier. An interior point leaves none exactly 0.
_NEGLIGIBLE = 1e-6


def next_released(solution: Solution) -> dict[int, Released]:
    """By outage, the released buses with which to solve next."""
    multipliers = solution.iterate.row_multipliers
    least = _NEGLIGIBLE * np.abs(multipliers[1:]).max()
    following: dict[int, Released] = {}
    for state in solution.model.states:
        if state.grid.outage is not None:
            topology, pressure = state.grid.topology, multipliers[state.q_rows]
            pressed = topology.generating & ~topology.reference & (np.abs(pressure) > least)
            pressed[list(state.released)] = False
            sags = zip(state.released.items(), multipliers[state.sag_rows], strict=True)
            kept = dict(entry for entry, multiplier in sags if abs(multiplier) <= least)
            new = {int(bus): bool(pressure[bus] > 0) for bus in np.flatnonzero(pressed)}
            following[state.grid.outage + 1] = kept | new
    return following
