"""A one-line diagram of a radial network.

Case files hold no coordinates, so the layout comes from the tree: a bus lies one step to the right
of the bus that feeds it, the longest path runs straight on, and each lateral takes the nearest
free row. The tree is the feeder as it was before switching, so that plans can be compared.
"""

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from opfcore._support.typing import Bools, Floats
from opfcore.network import Network, Topology, find_topology
from opfcore.problems import Audit
from opfcore.reporting import _style as style
from opfcore.reporting._network_plots import Solved, solved_network, title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELLED_BUSES = 200
_INCHES_PER_STEP, _INCHES_PER_ROW, _MOST_INCHES = 0.36, 0.46, 20


def feeder(solved: Solved, *, ax: "Axes | None" = None) -> "Axes":
    """A diagram of a feeder: its open switches, the ties it closes, its devices and its voltages.

    Numbers by the dots are buses, and numbers in boxes are branches. Positions are schematic.

    >>> problem = opfcore.study("feeder33/switches").problem
    >>> audit = problem.audit({"open_branches": [7, 9, 14, 32, 37], "dg": []})
    >>> opfcore.plots.feeder(audit).get_title(loc="left")
    'feeder33: loss 139.55 kW'
    """
    network = solved_network(solved)
    topology = network._derived(find_topology)
    details = solved.details if isinstance(solved, Audit) else {}
    places, in_tree = _layout(network, details)
    ax = style.axes(ax, _size(places))

    keys = _draw_branches(ax, network, places, in_tree, details.get("close", ()))
    keys |= _draw_buses(ax, network, places)
    keys |= _draw_devices(ax, network, places, in_tree, details)
    ax.legend(
        keys.values(),
        keys.keys(),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=min(len(keys), 6),
        frameon=False,
        fontsize="small",
    )
    loss = f": loss {details['after']['loss_kw']:.2f} kW" if details.get("after") else ""
    ax.set_title(style.literal(title(solved) + loss, 90), loc="left", fontsize="medium")
    shown = places[topology.live_bus]
    ax.update_datalim([shown.min(axis=0) - 0.7, shown.max(axis=0) + 0.7])
    ax.margins(0.01)
    ax.set_axis_off()
    return ax


def feeder_size(solved: Audit) -> tuple[float, float]:
    return _size(_layout(solved_network(solved), solved.details)[0])


def _size(places: Floats) -> tuple[float, float]:
    steps, rows = np.ptp(places, axis=0)
    width = np.clip(2 + _INCHES_PER_STEP * steps, style.SIZE[0], _MOST_INCHES)
    return float(width), float(np.clip(1.6 + _INCHES_PER_ROW * rows, style.SIZE[1], _MOST_INCHES))


def _layout(network: Network, details: dict[str, Any]) -> tuple[Floats, Bools]:
    """The place of each bus, and which branches form the tree that gave them."""
    topology = network._derived(find_topology)
    before = topology.live_branch.copy()
    before[np.array(details.get("open", ()), dtype=int) - 1] = True
    before[np.array(details.get("close", ()), dtype=int) - 1] = False
    order, parent, in_tree = _spanning_tree(topology, before)
    if len(order) < topology.live_bus.sum():
        order, parent, in_tree = _spanning_tree(topology, topology.live_branch)
    return _place(order, parent, len(network.buses)), in_tree


def _spanning_tree(topology: Topology, closed: Bools) -> tuple[list[int], dict[int, int], Bools]:
    """The buses outward from the sources, the bus that feeds each, and the branches used."""
    links: dict[int, list[tuple[int, int]]] = {}
    for branch in np.flatnonzero(closed).tolist():
        one, other = int(topology.from_row[branch]), int(topology.to_row[branch])
        links.setdefault(one, []).append((other, branch))
        links.setdefault(other, []).append((one, branch))
    order = np.flatnonzero(topology.reference).tolist()
    parent, used = dict.fromkeys(order, -1), np.zeros_like(closed)
    for bus in order:
        for neighbour, branch in links.get(bus, ()):
            if neighbour not in parent:
                parent[neighbour], used[branch] = bus, True
                order.append(neighbour)
    return order, parent, used


def _place(order: list[int], parent: dict[int, int], buses: int) -> Floats:
    reach = dict.fromkeys([-1, *order], 0)
    children: dict[int, list[int]] = {bus: [] for bus in reach}
    for bus in reversed(order):
        reach[parent[bus]] = max(reach[parent[bus]], reach[bus] + 1)
        children[parent[bus]].append(bus)

    places = np.zeros((buses, 2))
    # The first step taken in each row. Laterals are placed from the far end back, so a later one
    # fits in a row if it ends before that step, and its riser then crosses nothing.
    taken: dict[int, int] = {}
    laterals = [(root, 0, 0, 0) for root in children[-1]]
    while laterals:
        bus, step, origin, side = laterals.pop()
        end = step + reach[bus]
        options = [_free_row(taken, origin, way, end) for way in ([side] if side else [1, -1])]
        row = min(options, key=lambda option: abs(option - origin)) if taken else 0
        for passed in range(min(row, origin), max(row, origin) + 1):
            taken[passed] = min(taken.get(passed, step), step - 1)
        for position in range(step, end + 1):
            places[bus] = position, row
            *others, bus = sorted(children[bus], key=reach.__getitem__) or [-1]
            laterals += [(other, position + 1, row, int(np.sign(row))) for other in others[::-1]]
    return places


def _free_row(taken: dict[int, int], origin: int, way: int, end: int) -> int:
    row = origin + way
    while taken.get(row, end + 1) <= end:
        row += way
    return row


def _draw_branches(
    ax: "Axes", network: Network, places: Floats, in_tree: Bools, closed_now: Iterable[int]
) -> dict[str, Any]:
    topology = network._derived(find_topology)
    collection = style.require_matplotlib("matplotlib.collections").LineCollection
    drawn = topology.live_bus[topology.from_row] & topology.live_bus[topology.to_row]
    switched = np.isin(np.arange(1, len(drawn) + 1), list(closed_now))
    kinds = {
        "closed": (topology.live_branch & ~switched, style.BLACK, "-"),
        "closed tie": (topology.live_branch & switched, style.BLUE, "-"),
        "open switch": (drawn & ~topology.live_branch, style.RED, (0, (3, 2))),
    }
    keys = {}
    for name, (chosen, colour, dashes) in kinds.items():
        routes = {
            branch + 1: _route(places[[topology.from_row[branch], topology.to_row[branch]]], tree)
            for branch, tree in zip(np.flatnonzero(chosen), in_tree[chosen], strict=True)
        }
        if routes:
            lines = collection(routes.values(), colors=colour, linestyles=[dashes], linewidths=1.2)
            keys[name] = ax.add_collection(lines)
        if name != "closed" and len(places) <= _MOST_LABELLED_BUSES:
            for number, route in routes.items():
                _tag(ax, str(number), route, colour)
    return keys


def _route(ends: Floats, in_tree: bool) -> Floats:
    """A branch of the tree turns a right angle. A tie bows, to stay clear of the rows."""
    left, right = ends[np.argsort(ends[:, 0])]
    if in_tree:
        return np.array([left, [left[0], right[1]], right])
    chord = right - left
    normal = np.array([-chord[1], chord[0]]) / np.hypot(*chord)
    share = np.linspace(0, 1, 26)[:, None]
    bowed: Floats = left + share * chord + 2.2 * share * (1 - share) * normal
    return bowed


def _tag(ax: "Axes", text: str, route: Floats, colour: str) -> None:
    """Put a number on a branch: on a tie, near its middle and between two rows of buses."""
    spot = route[1:].mean(axis=0)
    if len(route) > 3:
        middle = route[7:-7]
        spot = middle[np.argmin(np.abs(middle[:, 1] % 1 - 0.5))]
    frame = {"boxstyle": "square,pad=0.12", "fc": "white", "ec": colour, "lw": 0.6}
    ax.text(spot[0], spot[1], text, color=colour, size=6.5, ha="center", va="center", bbox=frame)


def _draw_buses(ax: "Axes", network: Network, places: Floats) -> dict[str, Any]:
    topology, buses = network._derived(find_topology), network.buses
    live, few = topology.live_bus, len(buses) <= _MOST_LABELLED_BUSES
    x, y = places.T
    dots = ax.scatter(x[live], y[live], c=buses.vm[live], s=30 if few else 6, zorder=3)
    bar = ax.figure.colorbar(dots, ax=ax, label="Voltage (p.u.)", shrink=0.7, pad=0.01)
    bar.ax.ticklabel_format(useOffset=False)
    if few:
        for number, place in zip(buses.number[live], places[live], strict=True):
            _caption(ax, str(number), place, (3, 6.5), size=6.5, color="#333333")
    source = topology.reference
    (mark,) = ax.plot(x[source], y[source], "s", ms=10, mfc="none", mec=style.BLACK, zorder=2)
    return {"substation": mark}


def _draw_devices(
    ax: "Axes", network: Network, places: Floats, in_tree: Bools, details: dict[str, Any]
) -> dict[str, Any]:
    """Devices of one kind at one site are drawn as one. Captions that collide are stacked."""
    units = [
        {**each, "device": "DG", "size": each["mw"], "unit": "MW"}
        for each in details.get("units", ())
    ]
    sizes: dict[tuple[str, str, tuple[float, float]], float] = {}
    for device in [*units, *details.get("sites", ())]:
        if (spot := _device_spot(network, places, in_tree, device)) is not None:
            key = device["device"], device["unit"], spot
            sizes[key] = sizes.get(key, 0.0) + device["size"]
    kinds = dict.fromkeys(["DG", *(name for name, _, _ in sizes)])
    colours = style.GREEN, style.PINK, style.ORANGE, style.SKY, style.GREY
    looks = dict(zip(kinds, zip(cycle("oD^vpH<>"), cycle(colours)), strict=False))
    keys = {}
    drawn: list[tuple[tuple[float, float], int]] = []
    for (name, unit, spot), size in sizes.items():
        marker, colour = looks[name]
        taken = {line for (x, y), line in drawn if y == spot[1] and abs(x - spot[0]) < 2}
        below = min(set(range(len(taken) + 1)) - taken)
        rings = sum(other == spot for other, _ in drawn)
        look: dict[str, Any] = {
            "ms": 11 + 4 * rings,
            "mfc": "none",
            "mec": colour,
            "mew": 2,
            "zorder": 4,
        }
        (keys[style.literal(name, 30)],) = ax.plot(*spot, marker, **look)
        text = style.literal(f"{size:.{3 if unit.startswith('M') else 5}g} {unit}", 30)
        look = {"color": colour, "size": 8, "weight": "bold", "ha": "center", "va": "top"}
        _caption(ax, text.strip(), np.array(spot), (0, -9 - 9 * below), **look)
        drawn.append((spot, below))
    return keys


def _device_spot(
    network: Network, places: Floats, in_tree: Bools, device: dict[str, Any]
) -> tuple[float, float] | None:
    if "bus" in device:
        x, y = places[network._bus_row(device["bus"])]
    elif "branch" in device:
        topology, row = network._derived(find_topology), device["branch"] - 1
        route = _route(places[[topology.from_row[row], topology.to_row[row]]], in_tree[row])
        x, y = route[1:].mean(axis=0) if in_tree[row] else route[len(route) // 3]
    else:
        return None
    return float(x), float(y)


def _caption(
    ax: "Axes", text: str, place: Floats, offset: tuple[float, float], **look: Any
) -> None:
    # The backing keeps it legible where a tie passes.
    look["bbox"] = {"fc": "white", "ec": "none", "pad": 0.2, "alpha": 0.8}
    ax.annotate(text, (place[0], place[1]), offset, textcoords="offset points", zorder=5, **look)
