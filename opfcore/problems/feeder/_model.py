"""A feeder problem's arguments, resolved against its network."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.errors import InputError, NetworkError
from opfcore._support.typing import Bools, Floats, Indices, Ints
from opfcore.flow.radial import (
    ROOT,
    UNFED,
    Graph,
    Limits,
    LoadModel,
    Tree,
    find_graph,
    loop_branches,
    named,
    require_passive,
    spanning_tree,
    unfed_buses,
)
from opfcore.network import Network
from opfcore.problems.feeder._options import Pair, reactive_ratios

if TYPE_CHECKING:
    from opfcore.problems.feeder._problem import FeederProblem


@dataclass(frozen=True, eq=False)
class Units:
    """The DG units to place, which are all alike."""

    count: int
    #: The bus rows where they may go, neighbours on the feeder next to each other, and their nodes.
    site_bus: Ints
    site_node: Indices
    mw: Pair
    #: MVAr supplied per MW.
    ratio: Pair
    #: The most that they may give together, MW, and whether the loss adds to that.
    cap: float
    loss_in_cap: bool


@dataclass(frozen=True, eq=False)
class Model:
    network: Network
    #: Per branch: the problem may change its state.
    switched: Bools
    graph: Graph
    tree: Tree
    loads: LoadModel
    limits: Limits
    units: Units


def build_model(problem: "FeederProblem") -> Model:
    network = problem.network
    switched = np.full(len(network.branches), problem.mode != "dg")
    if problem.switches is not None:
        switched &= np.isin(np.arange(1, len(switched) + 1), problem.switches)
    graph, tree = _radial_graph(problem, switched)
    if problem.mode == "dg-then-switches":
        _radial_graph(problem, np.zeros_like(switched))
    return Model(
        network=network,
        switched=switched,
        graph=graph,
        tree=tree,
        loads=_load_model(problem),
        limits=_limits(problem, graph),
        units=_units(problem, graph, tree),
    )


def _radial_graph(problem: "FeederProblem", switched: Bools) -> tuple[Graph, Tree]:
    """Refuse a network that no setting of these switches makes radial with every load fed."""
    network = problem.network
    as_it_stands = problem.mode in ("dg", "dg-then-switches") and not switched.any()
    other_mode = f"Mode {problem.mode!r} starts from the switches as they stand: "
    graph = find_graph(network, switched)
    require_passive(network, graph)
    if len(unfed := unfed_buses(network, graph)):
        remedy = (
            f"{other_mode}close a branch to each, or use mode 'joint'."
            if as_it_stands
            else "Add a branch or a switch that leads there, or mark each as isolated (type 4)."
        )
        raise NetworkError(
            f"In {network.name}, no switching connects {named('bus', unfed)} to a substation. "
            + remedy
        )
    if graph.nodes == 1:
        raise NetworkError(f"{network.name} has no bus that a substation feeds: add the feeder.")
    tree = spanning_tree(network, graph)
    for tie in tree.ties[~graph.switched[tree.ties]].tolist():
        remedy = (
            f"{other_mode}open one of them, or use mode 'joint'."
            if as_it_stands
            else "Take one of them out of service, or list one in switches."
        )
        raise NetworkError(
            f"{network.name} is meshed where it has no switches: there is a loop, or a path "
            f"between substations, along {named('branch', loop_branches(graph, tree, tie))}. "
            + remedy
        )
    return graph, tree


def _load_model(problem: "FeederProblem") -> LoadModel:
    buses = problem.network.buses
    current = np.full(len(buses), problem.constant_current)
    impedance = np.full(len(buses), problem.constant_impedance)
    if (too_much := current + impedance > 1 + 1e-12).any():
        raise InputError(
            "constant_current and constant_impedance are shares of the load, but add up to more "
            f"than 1 at bus {buses.number[too_much][0]}. What they leave is constant power."
        )
    return LoadModel(current, impedance)


def _limits(problem: "FeederProblem", graph: Graph) -> Limits:
    network, buses = problem.network, problem.network.buses
    vm_min, vm_max = buses.vm_min, buses.vm_max
    if problem.voltage_limits is not None:
        vm_min, vm_max = (np.full(len(buses), limit) for limit in problem.voltage_limits)
    possible = (vm_min <= vm_max) & (vm_max > 0) & (vm_min < np.inf)
    buses._require(
        possible | (graph.node <= ROOT), "vm_max", "No voltage lies between vm_min and that."
    )
    if problem.current_limit_a is None:
        current = np.outer(network.branches.rate_a / network.base_mva, [1, 1])
    else:
        amperes = np.full(len(network.branches), problem.current_limit_a)
        base = base_amperes(network)
        if (unknown := np.isnan(base).any(axis=1) & (amperes > 0)).any():
            raise InputError(
                f"current_limit_a needs the base voltage at both ends of "
                f"{network.branches._label(int(np.argmax(unknown)))}. Set the buses' base_kv, or "
                "give the limits in MVA as rate_a."
            )
        current = amperes[:, None] / base
    return Limits(vm_min, vm_max, np.where(current > 0, current, np.inf))


def base_amperes(network: Network) -> Floats:
    """One p.u. of current at both ends of each branch. NaN where the base voltage is unknown."""
    ends = np.column_stack([network.branches.from_bus, network.branches.to_bus])
    kv = network.buses.base_kv[network._bus_rows(ends)]
    amperes: Floats = 1000 * network.base_mva / (np.sqrt(3) * np.where(kv > 0, kv, np.nan))
    return amperes


def _units(problem: "FeederProblem", graph: Graph, tree: Tree) -> Units:
    count = 0 if problem.mode == "switches" else problem.dg_units
    load = float(problem.network.buses.pd[graph.node != UNFED].sum())
    cap = load if problem.dg_total_mw is None else problem.dg_total_mw
    mw = problem.dg_mw or (0.0, max(cap, 0.0))
    if problem.dg_total_mw is not None and count * mw[0] > cap * (1 + 1e-12):
        raise InputError(
            f"{count} units of at least {mw[0]:g} MW exceed dg_total_mw = {cap:g}. "
            "Raise the cap, or allow fewer or smaller units."
        )
    site_bus = _sites(problem, graph, tree)
    return Units(
        count=count,
        site_bus=site_bus,
        site_node=graph.node[site_bus].astype(np.int32),
        mw=mw,
        ratio=reactive_ratios(problem.dg_power_factor),
        cap=cap,
        loss_in_cap=problem.dg_total_mw is None,
    )


def _sites(problem: "FeederProblem", graph: Graph, tree: Tree) -> Ints:
    numbers = problem.network.buses.number
    rows: Ints = np.flatnonzero(graph.node > ROOT)[np.array(tree.depth_first()[1:]) - 1]
    if problem.dg_buses is None:
        return rows
    if len(unfit := np.setdiff1d(problem.dg_buses, numbers[rows])):
        raise InputError(
            f"dg_buses names {named('bus', unfit)}, but a unit cannot go at a substation or at a "
            "bus that cannot be fed. Leave those out."
        )
    return np.compress(np.isin(numbers[rows], problem.dg_buses), rows)
