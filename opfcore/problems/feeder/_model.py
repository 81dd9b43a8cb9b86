"""A feeder problem's network, resolved against its arguments."""

from dataclasses import dataclass

import numpy as np

from opfcore._support.errors import InputError, NetworkError
from opfcore._support.typing import Bools, Floats, Ints
from opfcore.flow.radial import (
    ROOT,
    Graph,
    Limits,
    Tree,
    find_graph,
    holding_generators,
    loop_name,
    named,
    set_points,
    spanning_tree,
    unfed_buses,
)
from opfcore.network import Network
from opfcore.problems.feeder._options import Options

# What stands in, p.u., for a tie without impedance, which an admittance matrix cannot hold.
_SHORT_CIRCUIT = 1e-8


@dataclass(frozen=True, eq=False)
class Model:
    #: With the load model and the voltage limits that the arguments give.
    network: Network
    #: Per branch: the problem may change its state.
    switched: Bools
    graph: Graph
    tree: Tree
    limits: Limits

    def with_closed(self, closed: Bools) -> Network:
        return self.network.replace(branches=self.network.branches.replace(in_service=closed))

    def for_opf(self, closed: Bools) -> Network:
        """The network on which an optimal power flow has this feeder's limits.

        It is stricter in two ways. A branch has the lesser current limit of its two ends, and a
        generator that holds its voltage must stay within its reactive range while it does so.
        """
        network = self.with_closed(closed)
        buses, generators, base = network.buses, network.generators, network.base_mva
        rows, holding = network._bus_rows(generators.bus), holding_generators(network, self.graph)
        fed, root = self.graph.node[rows] > ROOT, self.graph.node[rows] == ROOT
        fixed, output = generators.in_service & fed & ~holding, np.zeros((len(buses), 2))
        np.add.at(output, rows[fixed], np.column_stack([generators.pg, generators.qg])[fixed])
        held = (self.graph.node == ROOT) | np.isin(range(len(buses)), rows[holding])
        current = self.limits.current.min(axis=1)
        return network.replace(
            buses=buses.replace(
                vm_min=np.where(held, set_points(network), buses.vm_min),
                vm_max=np.where(held, set_points(network), buses.vm_max),
            ),
            generators=generators.replace(
                in_service=generators.in_service & ~fixed,
                p_min=np.where(root, -np.inf, generators.pg),
                p_max=np.where(root, np.inf, generators.pg),
                q_min=np.where(root, -np.inf, generators.q_min),
                q_max=np.where(root, np.inf, generators.q_max),
            ),
            branches=network.branches.replace(
                rate_a=np.where(current < np.inf, current * base, 0),
                current_limited=True,
                angle_min=-360,
                angle_max=360,
            ),
        )._with_injection(*output.T)

    def all_closed(self) -> Bools:
        """Per branch, its state when every link is closed."""
        closed = self.network.branches.in_service.copy()
        closed[self.graph.branch] = True
        return closed

    def fed_rows(self) -> Ints:
        """The buses that the substations feed, with neighbours on the feeder next to each other."""
        order = np.array(self.tree.depth_first()[1:]) - 1
        rows: Ints = np.flatnonzero(self.graph.node > ROOT)[order]
        return rows


def build_model(network: Network, options: Options) -> Model:
    network = _as_stated(network, options)
    switched = network.branches.switchable
    if options.switches is not None:
        switched = np.isin(np.arange(1, len(switched) + 1), options.switches)
    switched = switched & (options.stages != ("devices",))
    graph, tree = _radial_graph(network, options, switched)
    if options.stages == ("devices", "switches"):
        _radial_graph(network, options, np.zeros_like(switched))
    return Model(network, switched, graph, tree, _limits(network, options, graph))


def base_amperes(network: Network) -> Floats:
    """One p.u. of current at both ends of each branch. NaN where the base voltage is unknown."""
    ends = np.column_stack([network.branches.from_bus, network.branches.to_bus])
    kv = network.buses.base_kv[network._bus_rows(ends)]
    amperes: Floats = 1000 * network.base_mva / (np.sqrt(3) * np.where(kv > 0, kv, np.nan))
    return amperes


def _as_stated(network: Network, options: Options) -> Network:
    buses, branches = network.buses, network.branches
    current = np.full(len(buses), options.constant_current)
    impedance = np.full(len(buses), options.constant_impedance)
    if (too_much := current + impedance > 1 + 1e-12).any():
        raise InputError(
            "constant_current and constant_impedance are shares of the load, but add up to more "
            f"than 1 at bus {buses.number[too_much][0]}. What they leave is constant power."
        )
    if current.any() or impedance.any():
        buses = buses.replace(constant_current=current, constant_impedance=impedance)
    if options.voltage_limits is not None:
        buses = buses.replace(vm_min=options.voltage_limits[0], vm_max=options.voltage_limits[1])
    x = np.where(np.hypot(branches.r, branches.x) <= 1e-150, _SHORT_CIRCUIT, branches.x)
    return network.replace(buses=buses, branches=branches.replace(x=x))


def _radial_graph(network: Network, options: Options, switched: Bools) -> tuple[Graph, Tree]:
    """Refuse a network that no setting of these switches makes radial with every load fed."""
    as_it_stands = options.stages[0] == "devices" and not switched.any()
    other_mode = f"Mode {options.mode!r} starts from the switches as they stand: "
    graph = find_graph(network, switched)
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
            f"between substations, along {loop_name(network, graph, tree, tie)}. {remedy}"
        )
    return graph, tree


def _limits(network: Network, options: Options, graph: Graph) -> Limits:
    buses, generators = network.buses, network.generators
    possible = (buses.vm_min <= buses.vm_max) & (buses.vm_max > 0) & (buses.vm_min < np.inf)
    buses._require(
        possible | (graph.node <= ROOT), "vm_max", "No voltage lies between vm_min and that."
    )
    idle = ~holding_generators(network, graph)
    possible = (generators.q_min <= generators.q_max) & (generators.q_max > -np.inf)
    possible &= generators.q_min < np.inf
    generators._require(possible | idle, "q_max", "No output lies between q_min and that.")
    generators._require((generators.vg > 0) | idle, "vg", "Give a set point in p.u., near 1.")
    if options.current_limit_a is None:
        current = np.outer(network.branches.rate_a / network.base_mva, [1, 1])
    else:
        amperes = np.full(len(network.branches), options.current_limit_a)
        base = base_amperes(network)
        if (unknown := np.isnan(base).any(axis=1) & (amperes > 0)).any():
            raise InputError(
                f"current_limit_a needs the base voltage at both ends of "
                f"{network.branches._label(int(np.argmax(unknown)))}. Set the buses' base_kv, or "
                "give the limits in MVA as rate_a."
            )
        current = amperes[:, None] / base
    return Limits(buses.vm_min, buses.vm_max, np.where(current > 0, current, np.inf))
