"""A sensible point to start load flows and searches from."""

import numpy as np

from opfcore._support.typing import Floats
from opfcore.flow import has_solution
from opfcore.network import find_topology
from opfcore.problems.opf._layout import Layout


def nominal_point(layout: Layout) -> Floats:
    """The network's own settings within the box, or else a balanced dispatch that has a load flow.

    Many OPF cases hold no real dispatch, so the one given counts only if it meets the demand.
    """
    box = layout.box
    given = box.snap(np.clip(layout.as_given(), box.lower, box.upper))
    balanced = _balanced(layout, given)
    level = balanced.copy()
    vg = layout.columns["vg"]
    level[vg] = np.clip(1.03, box.lower[vg], box.upper[vg])
    trials = [given, balanced, level] if _meets_demand(layout, given) else [balanced, level, given]
    return next((trial for trial in trials if has_solution(layout.apply(trial))), trials[0])


def _slack_range_and_demand(layout: Layout) -> tuple[float, float, float]:
    generators, topology = layout.network.generators, layout.network._derived(find_topology)
    low, high = generators.p_min[topology.slack].sum(), generators.p_max[topology.slack].sum()
    return low, high, topology.demand.real.sum()


def _meets_demand(layout: Layout, candidate: Floats) -> bool:
    low, high, demand = _slack_range_and_demand(layout)
    left = demand - candidate[layout.columns["pg"]].sum()
    return bool(low - 0.05 * abs(demand) <= left <= high)


def _balanced(layout: Layout, given: Floats) -> Floats:
    """Every generator at the same fraction of its range, with 2% for losses."""
    low, high, demand = _slack_range_and_demand(layout)
    pg = layout.columns["pg"]
    lower, upper = layout.box.lower[pg], layout.box.upper[pg]
    low, high = np.clip([low, high], -2 * abs(demand), 2 * abs(demand))
    room = (upper - lower).sum() + high - low
    fraction = np.clip((1.02 * demand - lower.sum() - low) / max(room, 1e-9), 0, 1)
    balanced = given.copy()
    balanced[pg] = np.minimum(lower + fraction * (upper - lower), upper)
    return balanced
