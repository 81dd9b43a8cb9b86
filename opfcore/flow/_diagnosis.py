"""What an engineer would check when a load flow or an optimal power flow fails."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from opfcore._core.graph import islands
from opfcore._support.checks import listed
from opfcore._support.typing import Bools, Floats
from opfcore.flow._grid import build_grid, holds_voltage, sum_by_bus
from opfcore.flow._kernel import has_solution
from opfcore.network import Network, Table, find_topology

if TYPE_CHECKING:
    from opfcore.flow._pivoting import Attempt


def explain_failure(network: Network, attempt: "Attempt") -> Iterator[str]:
    yield from suspect_units(network)
    yield from lack_of_capacity(network)
    yield from _burden_on_slack(network)
    if attempt.switched.any():
        grid = network._derived(build_grid)
        buses = network.buses.number[grid.order[grid.controlled[attempt.switched]]]
        yield (
            f"The solution was lost once bus {listed(sorted(buses))} had switched from PV to PQ: "
            "the network is short of reactive power."
        )
    else:
        yield from _loadability(network)
    yield _worst_mismatches(network, attempt.mismatch)


def question_solution(network: Network, vm: Floats) -> Iterator[str]:
    live = network._derived(find_topology).live_bus
    strange = live & ((vm < 0.5) | (vm > 1.5))
    if strange.any():
        yield (
            f"The voltage is below 0.5 or above 1.5 p.u. at bus "
            f"{listed(network.buses.number[strange])}. The equations hold, but this is no "
            "operating point: check the units, and the starting voltages in the bus table."
        )
        yield from suspect_units(network)


def suspect_units(network: Network) -> Iterator[str]:
    topology = network._derived(find_topology)
    buses, generators, branches = network.buses, network.generators, network.branches
    setting = topology.live_generator & holds_voltage(network)[topology.generator_row]
    if (odd := setting & ((generators.vg < 0.5) | (generators.vg > 1.5))).any():
        yield f"The set point of {_named(generators, odd)} is far from 1: give p.u., not kV or %."
    transformer = topology.live_branch & (branches.ratio != 0)
    if (odd := transformer & ((branches.ratio < 0.5) | (branches.ratio > 2))).any():
        yield (
            f"The ratio of {_named(branches, odd)} is far from 1: give the off-nominal ratio in "
            "p.u., not the ratio of the rated voltages."
        )
    with np.errstate(all="ignore"):
        # A branch delivers about 1 / |z| p.u. at most.
        reach = _at_ends(network, network.base_mva / np.hypot(branches.r, branches.x))
    if (odd := ~topology.generating & (np.abs(topology.demand) > reach)).any():
        yield (
            f"The load at {_named(buses, odd)} is more than the impedances of its branches let "
            f"through. Check that loads are in MW, not kW, and impedances in p.u. on "
            f"{network.base_mva:g} MVA, not ohms or %."
        )


def lack_of_capacity(network: Network) -> Iterator[str]:
    """Island by island, demand that the generators' ranges cannot match."""
    topology = network._derived(find_topology)
    closed = topology.live_branch
    island = islands(len(network.buses), topology.from_row[closed], topology.to_row[closed])
    demand = np.bincount(island, topology.demand.real)
    least = np.bincount(island, sum_by_bus(network, network.generators.p_min))
    most = np.bincount(island, sum_by_bus(network, network.generators.p_max))
    roots = np.unique(island[topology.reference])
    for root in roots:
        where = f" in the island of bus {network.buses.number[root]}" * (len(roots) > 1)
        if demand[root] > most[root]:
            yield (
                f"Demand{where} is {demand[root]:.6g} MW, and the generators in service can give "
                f"{most[root]:.6g} MW at most. Check that loads are in MW, not kW."
            )
        elif least[root] > 1.1 * abs(demand[root]):
            yield (
                f"Demand{where} is {demand[root]:.6g} MW, and the generators in service give "
                f"{least[root]:.6g} MW at least. Take one out of service or lower its p_min."
            )


def lack_of_rating(network: Network) -> Iterator[str]:
    topology, rating = network._derived(find_topology), network.branches.rate_a
    reach = _at_ends(network, np.where(rating > 0, rating, np.inf))
    if (short := ~topology.generating & (topology.demand.real > reach)).any():
        yield (
            f"The load at {_named(network.buses, short)} is more than the ratings of its branches "
            "add up to, so no dispatch can serve it."
        )


def _burden_on_slack(network: Network) -> Iterator[str]:
    slack, generators = network._derived(find_topology).slack, network.generators
    needed = -network._derived(build_grid).scheduled.real.sum() * network.base_mva
    low, high = generators.p_min[slack].sum(), generators.p_max[slack].sum()
    if not low - 0.1 * abs(network.buses.pd.sum()) <= needed <= high:
        yield (
            f"The other generators' outputs leave {needed:.6g} MW and the losses to the slack, "
            f"whose range is {low:.6g} to {high:.6g} MW. Balance the dispatch."
        )


def _loadability(network: Network) -> Iterator[str]:
    buses, generators = network.buses, network.generators
    for share in (0.9, 0.75, 0.5, 0.25, 0.1, 0.01, 0.001):
        lighter = network.replace(
            buses=buses.replace(pd=share * buses.pd, qd=share * buses.qd),
            generators=generators.replace(pg=share * generators.pg),
        )
        if has_solution(lighter):
            slip = " Loads in kW, or impedances in ohms, would explain that." * (share <= 0.1)
            yield (
                f"There is a solution with loads and outputs at {100 * share:g}% of these, so the "
                f"network is loaded beyond voltage collapse.{slip}"
            )
            return


def _worst_mismatches(network: Network, mismatch: Floats) -> str:
    with np.errstate(over="ignore"):
        sizes = np.where(np.isnan(mismatch), np.inf, mismatch) * network.base_mva
    numbers = network.buses.number[network._derived(build_grid).order]
    worst = np.argsort(-sizes)[:5]
    places = listed(f"{numbers[i]} ({sizes[i]:.3g} MVA)" for i in worst if sizes[i] > 0)
    return f"The largest mismatches left are at bus {places}."


def _at_ends(network: Network, values: Floats) -> Floats:
    """Per bus, the sum of a quantity over its live branches."""
    topology = network._derived(find_topology)
    live, total = topology.live_branch, np.zeros(len(network.buses))
    for rows in (topology.from_row, topology.to_row):
        total += np.bincount(rows[live], values[live], len(total))
    return total


def _named(table: Table, which: Bools) -> str:
    return listed((table._label(row) for row in np.flatnonzero(which).tolist()), most=5)
