"""The branches, and which of them a plan may open or close.

A line or transformer is normally its own switch: opening the branch means opening its switches.
That is not exact where one end alone is switched, because the other end still charges the line. So
such a switch is a branch of its own, joined to the line by an auxiliary bus.
"""

import cmath
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from opfcore.formats._pandapower.grid import Grid
from opfcore.formats._pandapower.support import column
from opfcore.formats._pandapower.switches import WINDINGS, Element, Link, Switchgear
from opfcore.network import ISOLATED, PQ, Branches

#: The error in voltage, p.u., that the impedance of a switch should cause at most.
_SWITCH_ERROR = 1e-7
#: Below these impedances, p.u., rounding would keep a load flow from its tolerance.
_LEAST_BUS_SWITCH, _LEAST_LINE_SWITCH = 1e-7, 1e-6


@dataclass
class Branch:
    """One row of the branch table, in p.u., and what it stands for."""

    element: Element
    #: The bus rows of its from and to end.
    ends: list[int]
    series: complex
    shunt: complex = 0
    #: What the to end's shunt has over the from end's.
    uneven_shunt: complex = 0
    ratio: float = 0
    shift: float = 0
    rating: float = 0
    current_limited: bool = False
    in_service: bool = True
    switchable: bool = False
    #: The indices of the switches that open and close it.
    switches: list[int] = field(default_factory=list)

    @property
    def turns(self) -> complex:
        return cmath.rect(self.ratio or 1, math.radians(self.shift))


def read_branches(net: Any, options: dict[str, Any], grid: Grid, gear: Switchgear) -> list[Branch]:
    """``net`` has been through ``runpp`` with its open branches neglected. Adds to ``grid``."""
    branches = _from_tables(net, options, grid)
    reactance = _bus_switch_reactance(net, grid)
    line_switches = []
    for branch in branches:
        if (link := gear.links.get(branch.element)) is None:
            continue
        if branch.element.table == "switch" and branch.element.id in gear.sectionalisers:
            branch.series = 1j * reactance
        end = None if options.get("neglect_open_switch_branches") else _lone_end(branch, link)
        if end is None:
            branch.in_service = link.in_service and not any(link.open)
            branch.switches = link.all_switches
            assumed = gear.only_open_points and branch.element.table in ("line", "trafo")
            branch.switchable = assumed or (link.usable and bool(branch.switches))
        else:
            branch.in_service = True
            line_switches.append(_split_off_switch(branch, link, end, grid))
    for branch in branches:
        _add_shunt(branch, branch.uneven_shunt / 2, grid, net.sn_mva)
    _fold_loops(branches, grid, net.sn_mva)
    branches += _fused_buses(grid, reactance)
    branches += sorted(line_switches, key=lambda switch: (switch.in_service, switch.element.id))
    return branches + _open_bus_switches(net, grid, gear, reactance)


def branch_table(branches: list[Branch], grid: Grid) -> Branches:
    ends = grid.bus["number"][np.array([b.ends for b in branches], dtype=np.int64).reshape(-1, 2)]
    series = np.array([branch.series for branch in branches], dtype=np.complex128)
    shunt = np.array([branch.shunt for branch in branches], dtype=np.complex128)
    plain = ("ratio", "shift", "in_service", "switchable", "current_limited")
    return Branches(
        from_bus=ends[:, 0],
        to_bus=ends[:, 1],
        r=series.real,
        x=series.imag,
        g=shunt.real,
        b=shunt.imag,
        rate_a=[branch.rating for branch in branches],
        labels=[str(branch.element) for branch in branches],
        **{name: [getattr(branch, name) for branch in branches] for name in plain},
    )


def _from_tables(net: Any, options: dict[str, Any], grid: Grid) -> list[Branch]:
    from pandapower.pypower import idx_brch as at

    table, branches = net._ppc["branch"].real, []
    ends = grid.internal_rows(table[:, [at.F_BUS, at.T_BUS]]).tolist()
    for kind, (start, stop) in sorted(net._pd2ppc_lookups["branch"].items(), key=lambda kv: kv[1]):
        transformer = kind.startswith("trafo")
        # Where no limit is set, pandapower's load flow tables hold a placeholder.
        rated = "max_loading_percent" in net[kind] or kind == "impedance"
        for element, row in zip(_elements(net, kind), range(start, stop), strict=True):
            values = table[row].tolist()
            branch = Branch(
                element,
                ends[row],
                series=complex(values[at.BR_R], values[at.BR_X]),
                shunt=complex(values[at.BR_G], values[at.BR_B]),
                uneven_shunt=complex(values[at.BR_G_ASYM], values[at.BR_B_ASYM]),
                ratio=values[at.TAP] if transformer else 0,
                shift=values[at.SHIFT],
                rating=values[at.RATE_A] if rated and values[at.RATE_A] > 0 else 0,
                current_limited=not (transformer and options.get("trafo_loading") == "power"),
                in_service=values[at.BR_STATUS] > 0,
            )
            if transformer and branch.current_limited and branch.rating:
                branch.rating = _transformer_rating(net, branch)
            branches.append(branch)
    return branches


def _elements(net: Any, kind: str) -> list[Element]:
    """The elements of one table, in the order of pandapower's per-unit branches."""
    index = net[kind].index
    if kind == "switch":
        index = index[net._impedance_bb_switches]
    parts = WINDINGS if kind == "trafo3w" else ("",)
    return [Element(kind, int(number), part) for part in parts for number in index]


def rated_voltages(net: Any, transformer: Element) -> tuple[float, float]:
    """At its from and its to end, in p.u. of the bus there. 0 at a star point."""
    kind, index, winding = transformer
    table = net[kind]
    sides = {"": ("hv", "lv"), "hv": ("hv", None)}.get(winding, (None, winding))
    near, far = (
        table.at[index, f"vn_{side}_kv"] / net.bus.vn_kv.at[table.at[index, f"{side}_bus"]]
        if side
        else 0.0
        for side in sides
    )
    return float(near), float(far)


def _transformer_rating(net: Any, branch: Branch) -> float:
    """One rating for both ends that keeps ``runpp``'s loading within its limit at the present tap.

    ``runpp`` judges the current at each terminal by that winding's own rated voltage. Where its
    worse end is not the one with more current in p.u., the magnetising current is allowed for.
    """
    near, far = rated_voltages(net, branch.element)
    by_ratio = branch.rating * max(1 / branch.ratio, 1) / max(near / branch.ratio, far)
    magnetising = 1.1 * abs(branch.shunt) * net.sn_mva / min(branch.ratio, 1) ** 2
    return float(max(branch.rating / max(near, far), by_ratio - magnetising))


def _bus_switch_reactance(net: Any, grid: Grid) -> float:
    """As large as accuracy allows, if the switch were to carry the whole load."""
    load = np.hypot(grid.bus["pd"], grid.bus["qd"]).sum() / net.sn_mva
    return max(_LEAST_BUS_SWITCH, _SWITCH_ERROR / max(float(load), 1e-3))


def _lone_end(branch: Branch, link: Link) -> int | None:
    """The end at which the branch is open, or could be opened, while the other end feeds it."""
    if branch.element.table == "switch" or not link.in_service:
        return None
    if any(link.open):
        return None if all(link.open) else link.open.index(True)
    switched = [bool(switches) for switches in link.switches]
    charged = branch.shunt != 0 or branch.uneven_shunt != 0
    if link.on_loop and charged and sum(switched) == 1 and branch.ends[0] != branch.ends[1]:
        return switched.index(True)
    return None


def _split_off_switch(branch: Branch, link: Link, end: int, grid: Grid) -> Branch:
    """Move one end of a branch to a new bus, and return the switch that leads to that bus.

    The switch takes a small part of the branch's impedance, so that their sum is unchanged. Only
    the charging current then takes a slightly different path.
    """
    size = abs(branch.series)
    wanted = min(size / 100, 2 * _SWITCH_ERROR / max(abs(branch.shunt), 1e-300))
    part = branch.series * min(0.5, max(wanted, _LEAST_LINE_SWITCH) / size)
    branch.series -= part
    bus, other, closed = branch.ends[end], branch.ends[1 - end], not link.open[end]
    feeding = bus if closed else other
    turns = 1 if closed else branch.turns ** (-1 if end else 1)
    branch.ends[end] = grid.add_bus(
        kind=ISOLATED if grid.bus["kind"][feeding] == ISOLATED else PQ,
        vm=grid.bus["vm"][feeding] * abs(turns),
        va=grid.bus["va"][feeding] + math.degrees(cmath.phase(turns)),
        base_kv=grid.bus["base_kv"][bus],
    )
    return Branch(
        Element("switch", link.switches[end][0], f"of {branch.element}"),
        [bus, branch.ends[end]],
        series=part if end else part * abs(branch.turns) ** 2,
        in_service=closed,
        switchable=link.usable,
        switches=link.switches[end],
    )


def _add_shunt(branch: Branch, admittance: complex, grid: Grid, base_mva: float) -> None:
    """Put a per-unit admittance at the to bus of a branch, if that branch carries current."""
    if admittance and branch.in_service and (grid.bus["kind"][branch.ends] != ISOLATED).all():
        grid.bus["gs"][branch.ends[1]] += admittance.real * base_mva
        grid.bus["bs"][branch.ends[1]] += admittance.imag * base_mva


def _fold_loops(branches: list[Branch], grid: Grid, base_mva: float) -> None:
    """A branch that switches short out acts as a shunt. It stays, open, to keep its number."""
    loops = [branch for branch in branches if branch.ends[0] == branch.ends[1]]
    spare = grid.add_bus(kind=ISOLATED) if loops else 0
    for branch in loops:
        series = abs(1 - 1 / branch.turns) ** 2 / branch.series if branch.turns != 1 else 0
        shunt = branch.shunt / 2 * (1 + 1 / abs(branch.turns) ** 2)
        _add_shunt(branch, series + shunt, grid, base_mva)
        branch.in_service = branch.switchable = False
        branch.ends[1] = spare


def _fused_buses(grid: Grid, reactance: float) -> list[Branch]:
    """Each fused bus hangs on the first of its group. Only a new device there loads the branch."""
    return [
        Branch(Element("bus", int(grid.bus["number"][row]), "link"), [first, row], 10j * reactance)
        for row, first in enumerate(grid.fused_with.tolist())
        if first != row
    ]


def _open_bus_switches(net: Any, grid: Grid, gear: Switchgear, reactance: float) -> list[Branch]:
    ohms = dict(zip(net.switch.index, column(net.switch, "z_ohm", 0), strict=True))
    angle = math.atan2(1, net._options["switch_rx_ratio"])
    branches = []
    for element, link in gear.links.items():
        if element.table == "switch" and link.usable and not link.closed:
            ends = grid.rows(link.ends).tolist()
            size = ohms[element.id] * net.sn_mva / grid.bus["base_kv"][ends[0]] ** 2
            series = cmath.rect(size, angle) if size > 0 else 1j * reactance
            if ends[0] != ends[1]:
                switch = Branch(element, ends, series, in_service=False, switchable=True)
                switch.switches = [element.id]
                branches.append(switch)
    return branches
