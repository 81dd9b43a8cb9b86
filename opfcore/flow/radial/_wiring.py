"""Wires, and generators that hold their voltage, in the form that the sweep reads.

A device with a chosen site has one wire per site, of which one acts in a candidate. The sweep gets
them as one wire with a list of options, so its work does not grow with the number of sites.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opfcore._support.typing import Bools, Ints
from opfcore.flow._wires import BRANCH_ACTIONS, Action, Wires, WireTable, wire_table
from opfcore.flow.radial._graph import ROOT, Graph
from opfcore.flow.radial._tables import LINK, record
from opfcore.network import PV, Network

_WIRE = np.dtype(
    [(name, np.intc) for name in ["action", "column", "site_column", "first", "options"]]
)
_OPTION = np.dtype([("scale", np.float64), ("offset", np.float64), ("target", np.intp)])
_REGULATOR = record("set_point q_min q_max")
_LINK_FIELDS = {
    Action.RESISTANCE: "r",
    Action.REACTANCE: "x",
    Action.RATIO: "ratio",
    Action.SHIFT: "shift",
}


class Regulator(NamedTuple):
    """A source of reactive power that holds its bus's voltage, as far as its range in MVAr allows.

    It stands at the bus in ``rows`` that ``input[site_column]`` picks, or else at the only one.
    """

    rows: ArrayLike
    set_point: float
    q_min: float
    q_max: float
    site_column: int = -1


def holding_generators(network: Network, graph: Graph) -> Bools:
    """Per generator, whether it is in service on a PV bus that is fed."""
    rows = network._bus_rows(network.generators.bus)
    held = (network.buses.kind == PV) & (graph.node > ROOT)
    holding: Bools = network.generators.in_service & held[rows]
    return holding


def own_regulators(network: Network, graph: Graph) -> list[Regulator]:
    generators, holding = network.generators, holding_generators(network, graph)
    rows = network._bus_rows(generators.bus)
    columns = rows, generators.vg, generators.q_min, generators.q_max
    return list(map(Regulator, *(column[holding].tolist() for column in columns)))


class Wiring:
    def __init__(
        self,
        network: Network,
        graph: Graph,
        wires: Sequence[Wires],
        regulators: Sequence[Regulator],
    ) -> None:
        table, base = wire_table(wires), network.base_mva
        if (table.action == Action.STATUS).any():
            raise ValueError("The sweep takes the states of branches as open links, not as wires.")
        action, node = table.action, np.where(graph.node > ROOT, graph.node, -1)
        on_branch, factor = np.isin(action, BRANCH_ACTIONS), action == Action.LOAD_FACTOR
        on_bus = ~on_branch & ~factor
        in_mw = on_bus & (action != Action.SETPOINT)
        unit = np.select([in_mw, action == Action.SHIFT], [1 / base, np.pi / 180], 1)
        table = table._replace(scale=table.scale * unit, offset=table.offset * unit)
        regulators = [*own_regulators(network, graph), *regulators]

        self._options: list[NDArray[Any]] = []
        at_buses, factors = _load_factors(network, graph, _where(table, on_bus))
        #: The wires that move a substation's voltage.
        self.substations = _where(
            at_buses, (at_buses.action == Action.SETPOINT) & (graph.node[at_buses.row] == ROOT)
        )
        on_links = _link_targets(network, graph, _where(table, on_branch), self.substations)
        self.link_wires = self._grouped(on_links)
        self.factor_wires = self._grouped(
            _joined(factors, _where(table._replace(row=0 * table.row), factor))
        )
        self.node_wires = self._grouped(at_buses._replace(row=node[at_buses.row]))
        sites = [
            self._sited(0, 0, each.site_column, node[np.ravel(each.rows)]) for each in regulators
        ]
        self.regulator_wires = np.array(sites, dtype=_WIRE)
        ranges = [(each.set_point, each.q_min / base, each.q_max / base) for each in regulators]
        self.regulators = np.array(ranges, dtype=_REGULATOR)
        self.options = np.concatenate([np.empty(0, dtype=_OPTION), *self._options])

        read = [*table.column, *table.site_column, *(each.site_column for each in regulators)]
        self.columns = int(max(read, default=-1)) + 1
        self.changes_gains = bool(len(self.substations.row) or (action == Action.RATIO).any())
        self.changes_shunts = bool(np.isin(action, (Action.CONDUCTANCE, Action.SUSCEPTANCE)).any())

    def _grouped(self, table: WireTable) -> NDArray[Any]:
        """Join the wires that differ only in their option. ``row`` holds their targets."""
        table = _where(table, (table.row >= 0) & (table.option >= 0) | (table.site_column < 0))
        option = np.where(table.site_column >= 0, table.option, 0)
        groups: dict[tuple[int, ...], list[int]] = {}
        seen: dict[tuple[int, ...], int] = {}
        keys = np.column_stack([table.action, table.column, table.site_column, option]).tolist()
        for index, key in enumerate(map(tuple, keys)):
            seen[key] = seen.get(key, 0) + 1
            groups.setdefault((*key[:3], seen[key]), []).append(index)
        wires = []
        for (action, column, site_column, _), members in groups.items():
            targets = np.full(option[members].max() + 1, -1)
            targets[option[members]] = table.row[members]
            wires.append(self._sited(action, column, site_column, targets))
            offsets = table.offset[members] - table.scale[members] * table.origin[members]
            self._options[-1]["scale"][option[members]] = table.scale[members]
            self._options[-1]["offset"][option[members]] = offsets
        return np.array(wires, dtype=_WIRE)

    def _sited(self, action: int, column: int, site_column: int, targets: Ints) -> tuple[int, ...]:
        first = sum(map(len, self._options))
        self._options.append(np.zeros(len(targets), dtype=_OPTION))
        self._options[-1]["target"] = targets
        return action, column, site_column, first, len(targets)


def _where(table: WireTable, chosen: Bools | Ints) -> WireTable:
    return WireTable._make(field[chosen] for field in table)


def _joined(*tables: WireTable) -> WireTable:
    return WireTable._make(np.concatenate(fields) for fields in zip(*tables, strict=True))


def _load_factors(network: Network, graph: Graph, table: WireTable) -> tuple[WireTable, WireTable]:
    """Wires that together scale every load by one column give way to one factor, which is faster.

    Returns the other wires, and the factors.
    """
    fed, factors = graph.node > ROOT, [_where(table, np.empty(0, dtype=int))]
    loads = {Action.ACTIVE_LOAD: network.buses.pd, Action.REACTIVE_LOAD: network.buses.qd}
    for action, load in loads.items():
        given = (table.action == action) & (table.site_column < 0) & fed[table.row]
        if not given.any():
            continue
        own = given & (table.column == np.bincount(table.column[given]).argmax())
        wires, each = _where(table, own), fed * load / network.base_mva
        scale = np.bincount(wires.row, wires.scale, len(load))
        at_one = np.bincount(wires.row, wires.scale * (1 - wires.origin) + wires.offset, len(load))
        if np.allclose([scale, scale + at_one], each, rtol=1e-14, atol=0):
            zero, one = np.zeros(1), np.ones(1)
            first = _where(wires, np.zeros(1, dtype=int))
            factors.append(first._replace(row=0 * first.row, origin=one, scale=one, offset=zero))
            table = _where(table, ~own)
    return table, _joined(*factors)


def _link_targets(
    network: Network, graph: Graph, on_branches: WireTable, substations: WireTable
) -> WireTable:
    """The wires on the links. A substation's voltage is part of each link that it feeds."""
    names = LINK.names or ()
    link = np.full(len(network.branches), -1)
    link[graph.branch] = range(len(graph.branch))
    links = link[on_branches.row]
    fields = [names.index(_LINK_FIELDS[action]) for action in on_branches.action.tolist()]
    targets = np.where(links >= 0, links * len(names) + np.array(fields, dtype=int), -1)
    wire, arc = np.nonzero(substations.row[:, None] == graph.tail_bus)
    ends = arc // 2 * len(names) + np.where(arc % 2, names.index("to_vm"), names.index("from_vm"))
    return _joined(on_branches._replace(row=targets), _where(substations, wire)._replace(row=ends))
