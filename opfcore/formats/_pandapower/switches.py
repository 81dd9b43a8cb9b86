"""What the switch table says: which connections can be opened or closed, and where that matters."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from opfcore.formats._pandapower.support import column, flag

WINDINGS = ("hv", "mv", "lv")
_TABLE_OF_SWITCH = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
}
#: The node that stands for all slack buses, so that a path between two of them is a loop.
_SOURCE = "source"


class Element(NamedTuple):
    """A row of a pandapower table, or one part of it, such as a winding."""

    table: str
    id: int
    part: str = ""

    def __str__(self) -> str:
        return f"{self.table} {self.id} {self.part}".strip()


@dataclass
class Link:
    """A line, a transformer, a winding, an impedance or a bus switch."""

    #: Its from and to bus. The star point of a three-winding transformer is that ``Element``.
    ends: tuple[Hashable, Hashable]
    in_service: bool
    #: Per end: the indices of the switches there, and whether one of them is open.
    switches: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))
    open: list[bool] = field(default_factory=lambda: [False, False])
    #: Whether it and both of its buses are in service.
    usable: bool = False
    #: Whether it lies on a loop when every switch is closed. Only then can a plan operate it.
    on_loop: bool = False

    @property
    def closed(self) -> bool:
        return self.usable and not any(self.open)

    @property
    def all_switches(self) -> list[int]:
        return [*self.switches[0], *self.switches[1]]


class Switchgear:
    """The links of a pandapower network, with their switches."""

    def __init__(self, net: Any) -> None:
        self.links = dict(_links(net))
        _attach_switches(net, self.links)
        out_of_service = set(net.bus.index[~flag(net.bus, "in_service")])
        for link in self.links.values():
            link.usable = link.in_service and out_of_service.isdisjoint(link.ends)
        #: Whether no closed link has a switch. The table then says nothing on what can be opened.
        self.only_open_points = not any(
            link.closed and link.all_switches for link in self.links.values()
        )
        #: The closed bus switches that a plan could open, which must not fuse their buses.
        self.sectionalisers: list[int] = []
        #: The ends of ties that have no supply now, and nothing that needs one.
        self.dead_ends: set[Hashable] = set()
        if len(net.switch):
            self._study_loops(net)

    def _study_loops(self, net: Any) -> None:
        import networkx as nx

        slack = {*_buses(net.ext_grid), *_buses(net.gen[flag(net.gen, "slack")])}
        everything, present = nx.MultiGraph(), nx.MultiGraph()
        edges = {
            element: [_SOURCE if end in slack else end for end in link.ends]
            for element, link in self.links.items()
            if link.usable
        }
        everything.add_edges_from(edges.values())
        present.add_nodes_from([_SOURCE, *everything])
        present.add_edges_from(ends for key, ends in edges.items() if self.links[key].closed)
        bridges = {frozenset(ends) for ends in nx.bridges(everything)}
        for element, ends in edges.items():
            self.links[element].on_loop = frozenset(ends) not in bridges

        on_ties = {end for key, ends in edges.items() if self.links[key].on_loop for end in ends}
        occupied = {_SOURCE, *_occupied_buses(net)}
        for island in nx.connected_components(present):
            if island.isdisjoint(occupied) and not island.isdisjoint(on_ties):
                self.dead_ends |= island
        # A tiny reactance costs accuracy, so the busbars of a meshed network stay fused.
        if nx.is_tree(present.subgraph(nx.node_connected_component(present, _SOURCE))):
            self.sectionalisers = list(self._find_sectionalisers(net))

    def _find_sectionalisers(self, net: Any) -> Iterator[int]:
        import networkx as nx

        ideal = net.switch.index[column(net.switch, "z_ohm", 0) <= 0]
        busbars = nx.Graph()
        for index in ideal:
            link = self.links.get(Element("switch", index))
            if link is not None and link.closed:
                busbars.add_edge(*link.ends, index=index, on_loop=link.on_loop)
        controlled = {*_buses(net.ext_grid), *_buses(net.gen)}
        for busbar in nx.connected_components(busbars):
            # Two voltage set points cannot be held across a switch.
            if len(busbar & controlled) < 2:
                edges = busbars.edges(busbar, data=True)
                yield from (edge["index"] for _, _, edge in edges if edge["on_loop"])


def _links(net: Any) -> Iterator[tuple[Element, Link]]:
    for kind, (near, far) in _ENDS.items():
        table = net[kind]
        rows = zip(table.index, table[near], table[far], flag(table, "in_service"), strict=True)
        for index, start, end, in_service in rows:
            yield Element(kind, index), Link((start, end), bool(in_service))
    for index, row in net.trafo3w.iterrows():
        star = Element("trafo3w", index)
        for winding in WINDINGS:
            bus = row[f"{winding}_bus"]
            ends = (bus, star) if winding == "hv" else (star, bus)
            yield Element("trafo3w", index, winding), Link(ends, bool(row.in_service))
    for row in net.switch[net.switch.et == "b"].itertuples():
        link = Link((row.bus, row.element), True, ([row.Index], []), [not row.closed, False])
        yield Element("switch", row.Index), link


def _attach_switches(net: Any, links: dict[Element, Link]) -> None:
    for row in net.switch[net.switch.et != "b"].itertuples():
        kind = _TABLE_OF_SWITCH[row.et]
        for part in WINDINGS if kind == "trafo3w" else ("",):
            link = links.get(Element(kind, row.element, part))
            # Like pandapower, take a switch at neither end of a line to be at its from end.
            if link is not None and (row.bus in link.ends or not part):
                end = int(row.bus != link.ends[0] if kind == "trafo" else row.bus == link.ends[1])
                link.switches[end].append(row.Index)
                link.open[end] |= not row.closed


def _buses(table: Any, name: str = "bus") -> list[int]:
    return list(table[name][flag(table, "in_service")])


def _occupied_buses(net: Any) -> Iterator[int]:
    for kind, table in net.items():
        if not kind.startswith("_") and {"bus", "in_service"} <= set(getattr(table, "columns", ())):
            yield from _buses(table)
    yield from (*_buses(net.dcline, "from_bus"), *_buses(net.dcline, "to_bus"))
