"""The limits in a network's own tables: whether they make sense, and whether a flow keeps them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from opfcore._support.typing import Bools
from opfcore.flow import Flow
from opfcore.network import Network, Table, angle_limits, find_topology, ratings
from opfcore.parts import Contingencies, LimitCheck, near_limits


def check_ranges(network: Network) -> None:
    topology = network._derived(find_topology)
    _require_ordered(network.buses, topology.live_bus, "vm_min", "vm_max")
    _require_ordered(network.generators, topology.live_generator, "p_min", "p_max")
    _require_ordered(network.generators, topology.live_generator, "q_min", "q_max")
    network.buses._require(
        (network.buses.vm_max > 0) | ~topology.live_bus, "vm_max", "Give a voltage limit in p.u."
    )
    low, high = angle_limits(network.branches)
    network.branches._require(
        (np.maximum(low, -180) <= np.minimum(high, 180)) | ~topology.live_branch,
        "angle_min",
        "No angle lies between that and its angle_max: the bounds are crossed.",
    )


def _require_ordered(table: Table, live: Bools, low_name: str, high_name: str) -> None:
    low, high = getattr(table, low_name), getattr(table, high_name)
    valid = ((low <= high) & (low < np.inf) & (high > -np.inf)) | ~live
    if not valid.all():
        remedy = f"Its {high_name} is {high[np.argmin(valid)]:.10g}: the bounds are crossed."
        table._require(valid, low_name, f"{remedy} Put {low_name} at or below {high_name}.")


def state_checks(
    flow: Flow, rules: Contingencies | None = None, outage: int | None = None
) -> Iterator[LimitCheck]:
    """The limits that are broken or binding, in the intact network or during an outage."""
    network, base, near = flow.network, flow.network.base_mva, partial(near_limits, outage=outage)
    buses, units, branches = network.buses, network.generators, network.branches
    topology = network._derived(find_topology)
    moving_buses, moving_units = topology.live_bus, topology.live_generator
    margin, rating = 0.0, ratings(branches)
    if rules is not None:
        # Set points and schedules do not move in an outage, so the intact network answers for them.
        moving_buses = moving_buses & (~topology.generating | flow._batch.switched[0])
        moving_units, margin, rating = topology.slack, rules.voltage_margin, rules.ratings
    allowed = buses.vm_min - margin, buses.vm_max + margin
    yield from near("voltage", buses._label, flow.vm, *allowed, "p.u.", where=moving_buses)
    allowed = units.p_min, units.p_max
    yield from near("p", units._label, flow.pg, *allowed, "MW", base, where=moving_units)
    allowed, live = (units.q_min, units.q_max), topology.live_generator
    yield from near("q", units._label, flow.qg, *allowed, "MVAr", base, where=live)

    ends, live = flow.voltage[[topology.from_row, topology.to_row]], topology.live_branch
    scale = np.where(branches.current_limited & live, np.abs(ends), 1)
    loading = (np.abs([flow.s_from, flow.s_to]) / scale).max(axis=0)
    for unit, which in (("MVA", False), ("MVA at 1 p.u.", True)):
        where = live & (branches.current_limited == which)
        yield from near("flow", branches._label, loading, -np.inf, rating, unit, base, where=where)
    angle, allowed = np.angle(ends[0] * ends[1].conj(), deg=True), angle_limits(branches)
    yield from near("angle", branches._label, angle, *allowed, "degrees", np.degrees(1), where=live)
