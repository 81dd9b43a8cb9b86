"""The limits and weights that the kernel scores. See ``src_cython/powerflow/scoring.pxd``."""

from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.typing import Floats
from opfcore.flow import Grid, Wiring
from opfcore.network import Branches, angle_limits, find_topology
from opfcore.problems.opf._curves import CurveTable, zone_curves
from opfcore.problems.opf._statement import BUILT_IN_CONSTRAINTS
from opfcore.problems.opf.limits import Outages

if TYPE_CHECKING:
    from opfcore.problems.opf._problem import OptimalPowerFlow

#: What an outage without a load flow adds to the violation, p.u.
COLLAPSE_VIOLATION = 100.0
_PATCHES_PER_BRANCH = 3


def ratings(branches: Branches, outage_rules: Outages | None) -> Floats:
    """MVA, infinite where there is no limit: the normal ratings, or those during an outage."""
    rating = branches.rate_a
    if outage_rules is not None:
        emergency = getattr(branches, outage_rules.rating)
        rating = np.where(emergency > 0, emergency, rating) * outage_rules.overload
    return np.where(rating > 0, rating, np.inf)


class KernelLimits:
    def __init__(self, problem: "OptimalPowerFlow", grid: Grid, wiring: Wiring) -> None:
        layout, network, rules = problem._layout, problem._layout.network, problem._outage_rules
        buses, generators, base = network.buses, network.generators, network.base_mva
        self.lower, self.upper, self.unit = layout.lower, layout.upper, layout.unit
        self.column_kind = np.zeros(len(layout.lower), dtype=np.int32)
        self.column_kind[layout.columns["pg"]] = BUILT_IN_CONSTRAINTS.index("p")
        self.column_kind[layout.columns["vg"]] = BUILT_IN_CONSTRAINTS.index("voltage")

        self.vm_min, self.vm_max = buses.vm_min[grid.order], buses.vm_max[grid.order]
        self.conductance = buses.gs[grid.order] / base
        self.load = np.setdiff1d(np.arange(len(grid.order)), grid.held).astype(np.int32)
        topology = network._derived(find_topology)
        slacks = np.flatnonzero(topology.slack)
        # In the order of the reference buses.
        slacks = slacks[np.argsort(topology.generator_row[slacks])]
        self.p_min = generators.p_min[slacks] / base
        self.p_max = generators.p_max[slacks] / base

        self.first_patch = np.full(len(grid.branches), -1, dtype=np.int32)
        self.first_patch[wiring.adjustable] = _PATCHES_PER_BRANCH * np.arange(
            len(wiring.adjustable)
        )
        self.rating = ratings(network.branches, None)[grid.branches] / base
        self.emergency_rating = ratings(network.branches, rules)[grid.branches] / base
        limited = np.isfinite(np.minimum(self.rating, self.emergency_rating))
        self.rated = np.flatnonzero(limited).astype(np.int32)
        low, high = np.radians(np.clip(angle_limits(network.branches), -180, 180))[:, grid.branches]
        self.angled = np.flatnonzero(high - low < 2 * np.pi).astype(np.int32)
        self.angle_middle = np.exp(0.5j * (low + high))[self.angled]
        self.angle_reach = 0.5 * (high - low)[self.angled]
        self.cos_angle_reach = np.cos(self.angle_reach)

        self.outage = np.searchsorted(grid.branches + 1, problem.outages).astype(np.int32)
        self.voltage_margin = 0.0 if rules is None else rules.voltage_margin
        self.collapse_violation = COLLAPSE_VIOLATION
        self.loss_weight = problem.objective.get("loss", 0.0) * base
        self.deviation_weight = problem.objective.get("voltage_deviation", 0.0)
        self.l_index_weight = problem.objective.get("l_index", 0.0)

        column = np.zeros(len(generators), dtype=np.int64)
        column[layout.generators] = layout.columns["pg"]
        column[slacks] = -1 - np.arange(len(slacks))
        weighted = [
            curve._replace(weight=curve.weight * weight)
            for name, weight in problem.objective.items()
            for curve in problem._curves.get(name, ())
            if weight
        ]
        self.curves = CurveTable(network, weighted, column)
        self.zones = CurveTable(network, zone_curves(network, problem.limits), column)
        self.base_mva, self.constraints = base, len(problem.constraint_names)
