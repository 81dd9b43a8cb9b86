"""How the columns of a batch act on a grid. See ``src_cython/powerflow/wiring.pxd``."""

from collections.abc import Sequence

import numpy as np

from opfcore.flow._grid import build_grid
from opfcore.flow._wires import Action, Wires
from opfcore.network import Network, pi_sections, turns_ratio


class Wiring:
    def __init__(self, network: Network, columns: int = 0, wires: Sequence[Wires] = ()) -> None:
        grid, branches = network._derived(build_grid), network.branches
        parts = [np.vstack(np.broadcast_arrays(*bundle[:5])) for bundle in wires]
        table = np.hstack([np.empty((5, 0)), *parts])
        action, column, row = table[:3].astype(np.int32)
        on_branch, on_holder = action >= Action.RATIO, action == Action.SETPOINT
        adjusted = np.unique(row[on_branch])
        holder = np.zeros(len(grid.order), dtype=np.int32)
        holder[grid.held] = np.arange(len(grid.held))
        target = np.empty_like(row)
        target[on_branch] = np.searchsorted(adjusted, row[on_branch])
        target[~on_branch] = grid.position[row[~on_branch]]
        target[on_holder] = holder[target[on_holder]]
        per_unit = np.full(len(Action), 1 / network.base_mva)
        per_unit[[Action.SETPOINT, Action.RATIO, Action.SHIFT]] = 1.0, 1.0, np.pi / 180

        self.columns = columns
        self.action, self.column, self.target = action, column, target
        self.origin, self.scale = table[3], table[4] * per_unit[action]
        self.susceptances = int((action == Action.SUSCEPTANCE).sum())
        self.adjustable = np.searchsorted(grid.branches, adjusted).astype(np.int32)
        self.series = pi_sections(branches)[adjusted, 0]
        self.ratio = turns_ratio(branches)[adjusted]
        self.shift = np.radians(branches.shift[adjusted])
