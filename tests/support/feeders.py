"""Made-up feeders, and plain twins of the radial kernels."""

from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

import opfcore


def random_feeder(seed, buses=24, ties=4, *, substations=1, devices=False):
    """Buses are numbered and listed in no order, and branches point either way.

    With ``devices`` it has transformers, phase shifts, line charging, shunts and a generator.
    """
    rng = np.random.default_rng(seed)
    child = np.arange(substations, buses)
    parent = np.maximum(child - rng.geometric(0.5, len(child)), 0)
    ends = [*zip(parent, child, strict=True), *(rng.choice(buses, 2, False) for _ in range(ties))]
    ends, count = rng.permuted(ends, axis=1), len(ends)
    number, order = 3 * rng.permutation(buses) + 7, rng.permutation(buses)
    source = np.arange(buses) < substations

    def some(low, high, size, share=0.25):
        return rng.uniform(low, high, size) * (rng.random(size) < share) * devices

    load = rng.uniform(0, 6 / buses, buses) * ~source
    return opfcore.Network(
        name=f"random{seed}",
        base_mva=10,
        buses=opfcore.Buses(
            number=number[order],
            kind=np.where(source, 3, 1)[order],
            pd=load[order],
            qd=(load * rng.uniform(0.1, 0.7, buses))[order],
            gs=some(0, 0.02, buses),
            bs=some(0, 0.2, buses),
            va=some(-3, 3, buses, 1) * source[order],
            base_kv=11,
        ),
        generators=opfcore.Generators(
            bus=[*number[:substations], number[-1]],
            pg=[0] * substations + [0.2],
            qg=[0] * substations + [0.05],
            vg=1 + some(0, 0.04, substations + 1, 1),
            in_service=[True] * substations + [devices],
        ),
        branches=opfcore.Branches(
            from_bus=number[ends[:, 0]],
            to_bus=number[ends[:, 1]],
            r=rng.uniform(0.1, 1, count) / buses,
            x=rng.uniform(0.1, 1, count) / buses,
            b=some(0, 0.01, count, 0.5),
            ratio=1 + some(-0.03, 0.03, count),
            shift=some(-5, 5, count, 0.1),
            in_service=np.arange(count) < len(child),
        ),
    )


def uniform_candidates(problem, rows, seed=0):
    shape = rows, len(problem.lower)
    return np.random.default_rng(seed).uniform(problem.lower, problem.upper, shape)


def applied(network, controls):
    """The network with these branches open, and the units taken off the load."""
    closed = ~np.isin(np.arange(1, len(network.branches) + 1), controls["open_branches"])
    network = network.replace(branches=network.branches.replace(in_service=closed))
    for unit in controls["dg"]:
        network = network.with_dg(*unit)
    return network


def end_rows(network):
    """Branches x (from, to), as rows of the bus table."""
    row = {number: index for index, number in enumerate(network.buses.number)}
    ends = zip(network.branches.from_bus, network.branches.to_bus, strict=True)
    return np.array([[row[a], row[b]] for a, b in ends])


def _joined_at_substations(network, closed):
    """The graph of the closed branches, with one more node that is tied to every substation."""
    size = len(network.buses)
    sources = np.flatnonzero(network.buses.kind == 3)
    edges = np.vstack([end_rows(network)[closed], np.column_stack([sources * 0 + size, sources])])
    return coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(size + 1, size + 1)), len(edges)


def is_radial(network, open_branches):
    closed = ~np.isin(np.arange(1, len(network.branches) + 1), open_branches)
    graph, edges = _joined_at_substations(network, closed)
    return edges == len(network.buses) and connected_components(graph, directed=False)[0] == 1


def radial_configurations(network, switches=None):
    """By trying every set of open branches of the right size."""
    ties = int((~network.branches.in_service).sum())
    switches = switches or range(1, len(network.branches) + 1)
    return {opened for opened in combinations(switches, ties) if is_radial(network, opened)}


def feeding_order(network):
    """(bus, its parent, the branch between them) as rows, from the substations outwards."""
    closed, size = network.branches.in_service, len(network.buses)
    order, parent = breadth_first_order(_joined_at_substations(network, closed)[0], size, False)
    between = {frozenset(ends): row for row, ends in enumerate(end_rows(network)) if closed[row]}
    fed = [bus for bus in order[1:] if parent[bus] != size]
    return [(bus, parent[bus], between[frozenset((bus, parent[bus]))]) for bus in fed]


def plain_sweep(network, controls, constant_current=0.0, constant_impedance=0.0):
    """The textbook sweep, in complex currents through each branch's two-port."""
    load = (network.buses.pd + 1j * network.buses.qd) / network.base_mva
    network = applied(network, controls)
    buses, generators, branches = network.buses, network.generators, network.branches
    generation = load - (buses.pd + 1j * buses.qd) / network.base_mva
    voltage = np.exp(1j * np.radians(buses.va))
    for index in np.flatnonzero(generators.in_service):
        here = buses.number == generators.bus[index]
        generation[here] += (generators.pg[index] + 1j * generators.qg[index]) / network.base_mva
        voltage[here] *= generators.vg[index]

    series, turn = 1 / (branches.r + 1j * branches.x), np.exp(1j * np.radians(branches.shift))
    turn *= np.where(branches.ratio == 0, 1, branches.ratio)
    own = series + (branches.g + 1j * branches.b) / 2
    ports = np.array([[own / abs(turn) ** 2, -series / turn.conj()], [-series / turn, own]])
    from_row = end_rows(network)[:, 0]
    steps = [
        (bus, parent, ports[..., row] if from_row[row] == parent else ports[::-1, ::-1, row])
        for bus, parent, row in feeding_order(network)
    ]
    for _ in range(500):
        vm, before = abs(voltage), voltage.copy()
        share = 1 + constant_current * (vm - 1) + constant_impedance * (vm**2 - 1)
        drawn = np.conj((load * share - generation) / voltage)
        drawn += (buses.gs + 1j * buses.bs) / network.base_mva * voltage
        for bus, parent, ((near, onward), (back, far)) in reversed(steps):
            behind = -(drawn[bus] + far * voltage[bus]) / back
            drawn[parent] += near * behind + onward * voltage[bus]
        for bus, parent, (_, (back, far)) in steps:
            voltage[bus] = -(drawn[bus] + back * voltage[parent]) / far
        if abs(voltage - before).max() < 1e-13:
            return voltage
    raise AssertionError("The plain sweep did not converge.")


def estimated_loss(network, controls):
    """The sum of r |S|^2 with lossless flows at 1 p.u., on a feeder of plain lines."""
    network = applied(network, controls)
    flow, loss = network.buses.pd + 1j * network.buses.qd, 0
    for bus, parent, row in reversed(feeding_order(network)):
        flow[parent] += flow[bus]
        loss += network.branches.r[row] * abs(flow[bus]) ** 2
    return loss


def unbalance(network, voltage):
    """Per bus, the power in p.u. that must be generated there, besides the fixed generation."""
    buses, generators, branches = network.buses, network.generators, network.branches
    ends, closed = end_rows(network), branches.in_service
    turn = np.where(branches.ratio == 0, 1, branches.ratio) * np.exp(
        1j * np.radians(branches.shift)
    )
    near, far = voltage[ends[:, 0]] / turn, voltage[ends[:, 1]]
    through, shunt = (
        (near - far) / (branches.r + 1j * branches.x),
        (branches.g + 1j * branches.b) / 2,
    )
    vm = abs(voltage)
    share = 1 + buses.constant_current * (vm - 1) + buses.constant_impedance * (vm**2 - 1)
    power = (buses.pd + 1j * buses.qd) * share + (buses.gs - 1j * buses.bs) * vm**2
    power -= buses.p_injected + 1j * buses.q_injected
    for index in np.flatnonzero(generators.in_service):
        here = buses.number == generators.bus[index]
        power[here] -= generators.pg[index] + 1j * generators.qg[index] * (buses.kind[here] == 1)
    power /= network.base_mva
    np.add.at(power, ends[:, 0], closed * near * np.conj(through + shunt * near))
    np.add.at(power, ends[:, 1], closed * far * np.conj(shunt * far - through))
    return power
