"""Plots of a solved network: voltages, branch loading and currents, and dispatch."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Bools, Floats, Ints
from opfcore.network import Network, find_topology
from opfcore.problems import FEASIBILITY_TOLERANCE, Audit, state_tables
from opfcore.reporting import _style as style
from opfcore.reporting._period_plots import draw_dispatch, has_periods
from opfcore.reporting._subjects import Several, labelled
from opfcore.reporting._subjects import Solved as Solved
from opfcore.reporting._subjects import solved_network as solved_network
from opfcore.reporting._subjects import title as title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond this many elements, markers and bars would run together.
_CROWDED = 150
_MOST_MARKED = 20


def voltage_profile(
    solved: Solved | Several[Solved], *, before: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """The voltage of each bus in file order, against its limits.

    ``solved`` is a :class:`Result`, an :class:`Audit` or a :class:`Flow`, or several of one network
    as a list or a dictionary by label. A feeder's plan also shows the voltages as they were,
    unless ``before`` is false.

    >>> flow = opfcore.load_flow(opfcore.study("ieee30/cost").problem.network)
    >>> opfcore.plots.voltage_profile(flow).get_ylabel()
    'Voltage (p.u.)'
    """
    if isinstance(solved, Mapping | list | tuple):
        return _voltage_profiles(solved, before, ax)
    network = solved_network(solved)
    buses, topology = network.buses, network._derived(find_topology)
    live = topology.live_bus
    vm, low, high = buses.vm[live], buses.vm_min[live], buses.vm_max[live]
    broken = np.maximum(low - vm, vm - high) > FEASIBILITY_TOLERANCE
    held = topology.generating[live]

    ax = style.axes(ax)
    keys = {"limits": _steps(ax, high)}
    _steps(ax, low)
    if before and (earlier := _before(solved, "vm")) is not None:
        keys["before"] = _line_before(ax, earlier[live])
        (keys["after"],) = ax.plot(vm, color=style.BLUE, linewidth=1.2)
    keys |= _dots(ax, vm, ~held & ~broken, "load bus", "o", style.BLUE)
    keys |= _dots(ax, vm, held & ~broken, "generator bus", "s", style.GREEN)
    keys |= _dots(ax, vm, broken, "beyond a limit", "X", style.RED)
    _mark_devices(ax, solved, "bus", buses.number[live])
    return _finish(ax, title(solved), keys, buses.number[live], "Bus", "Voltage (p.u.)")


def _voltage_profiles(several: Several[Solved], before: bool, ax: "Axes | None") -> "Axes":
    networks = _networks(several)
    first = networks[0][1]
    curves = [
        (label, np.where(network._derived(find_topology).live_bus, network.buses.vm, np.nan))
        for label, network in networks
    ]
    ax = style.axes(ax)
    limits = {"limits": _steps(ax, first.buses.vm_max)}
    _steps(ax, first.buses.vm_min)
    _draw_several(ax, curves, _before(labelled(several)[0][1], "vm") if before else None, limits)
    return _finish(ax, first.name, {}, first.buses.number, "Bus", "Voltage (p.u.)")


def branch_currents(
    solved: Solved | Several[Solved], *, before: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """The current of each branch in amperes, at the end where it is larger. 0 if it is open.

    The arguments are those of :func:`voltage_profile`. A rating is drawn as the current that it
    allows at the base voltage, if it is near enough to the currents to show.

    >>> flow = opfcore.load_flow(opfcore.study("feeder33/dg").problem.network)
    >>> round(float(opfcore.plots.branch_currents(flow).patches[0].get_height()))
    210
    """
    several: Several[Solved] = solved if isinstance(solved, Mapping | list | tuple) else [solved]
    networks, subject = _networks(several), labelled(several)[0][1]
    first = networks[0][1]
    curves = [(label, _amperes(network)[0]) for label, network in networks]
    earlier = _before(subject, "amperes") if before else None
    rated = _amperes(first)[1]

    ax = style.axes(ax)
    shown = np.flatnonzero(rated <= 2 * max(values.max(initial=0) for _, values in curves))
    keys: dict[str, Any] = {}
    if len(shown):
        keys["rating"] = ax.hlines(rated[shown], shown - 0.5, shown + 0.5, colors=style.GREY)
    numbers, labels = np.arange(1, len(rated) + 1), ("Branch", "Current (A)")
    if several is solved:
        _draw_several(ax, curves, earlier, keys)
        return _finish(ax, first.name, {}, numbers, *labels)
    bars = _bars(ax, curves[0][1], np.ones(len(rated), dtype=bool), "after", style.BLUE)
    if earlier is not None:
        keys |= {"before": _line_before(ax, earlier), **bars}
    _mark_devices(ax, subject, "branch", numbers)
    return _finish(ax, title(subject), keys, numbers, *labels)


def branch_loading(solved: Solved, *, ax: "Axes | None" = None) -> "Axes":
    """The apparent power at the more loaded end of each closed branch.

    It is in percent of the rating for the branches that have one, or in MVA if none has.

    >>> flow = opfcore.load_flow(opfcore.study("ieee30/cost").problem.network)
    >>> opfcore.plots.branch_loading(flow).get_ylabel()
    'Loading (% of rating)'
    """
    network = solved_network(solved)
    flows = state_tables(network)["branches"]
    mva = np.maximum(*(np.hypot(flows[f"p_{end}"], flows[f"q_{end}"]) for end in ("from", "to")))
    live, rating = network._derived(find_topology).live_branch, network.branches.rate_a
    rated = live & (rating > 0) & np.isfinite(rating)

    ax = style.axes(ax)
    if not rated.any():
        _bars(ax, mva[live], np.ones(live.sum(), dtype=bool), "", style.BLUE)
        _mark_devices(ax, solved, "branch", flows["branch"][live])
        return _finish(
            ax, title(solved), {}, flows["branch"][live], "Branch", "Apparent power (MVA)"
        )
    percent = 100 * mva[rated] / rating[rated]
    broken = (mva - rating)[rated] / network.base_mva > FEASIBILITY_TOLERANCE
    keys = {"rating": ax.axhline(100, color=style.GREY, ls="--", linewidth=1)}
    keys |= _bars(ax, percent, ~broken, "within the rating", style.BLUE)
    keys |= _bars(ax, percent, broken, "overloaded", style.RED)
    _mark_devices(ax, solved, "branch", flows["branch"][rated])
    which = "Branch" if (rated == live).all() else "Branch (those with a rating)"
    return _finish(ax, title(solved), keys, flows["branch"][rated], which, "Loading (% of rating)")


def dispatch(solved: Solved | Several[Solved], *, ax: "Axes | None" = None) -> "Axes":
    """The active output of each generator in service, within its range.

    Several results of one network, as a list or a dictionary by label, stand side by side. For a
    plan over periods, the outputs of generators, plants and stores are stacked period by period.

    >>> flow = opfcore.load_flow(opfcore.study("ieee30/cost").problem.network)
    >>> [label.get_text() for label in opfcore.plots.dispatch(flow).get_xticklabels()]
    ['1', '2', '5', '8', '11', '13']
    """
    if isinstance(solved, Mapping | list | tuple):
        return _dispatches(solved, ax)
    if isinstance(solved, Audit) and has_periods(solved):
        return draw_dispatch(solved, ax)
    network = solved_network(solved)
    units, live = network.generators, network._derived(find_topology).live_generator
    pg, low, high = units.pg[live], units.p_min[live], units.p_max[live]
    broken = np.maximum(low - pg, pg - high) / network.base_mva > FEASIBILITY_TOLERANCE

    ax = style.axes(ax)
    keys = _bars(ax, pg, ~broken, "output", style.BLUE)
    keys |= _bars(ax, pg, broken, "beyond a limit", style.RED)
    # Case files write "no limit" as 9999 or the like, which would flatten the bars.
    reach = 4 * np.abs(pg).max()
    for name, limit, colour in (("maximum", high, style.BLACK), ("minimum", low, style.ORANGE)):
        shown = np.flatnonzero(np.abs(limit) <= reach)
        if len(shown):
            keys[name] = ax.hlines(limit[shown], shown - 0.45, shown + 0.45, colors=colour)
    return _finish(
        ax, title(solved), keys, units.bus[live], "Generator at bus", "Active power (MW)"
    )


def _dispatches(several: Several[Solved], ax: "Axes | None") -> "Axes":
    networks = _networks(several)
    first = networks[0][1]
    running = np.array([each._derived(find_topology).live_generator for _, each in networks])
    outputs = np.where(running, [each.generators.pg for _, each in networks], 0)
    shown, width = running.any(axis=0), 0.8 / len(networks)
    ax = style.axes(ax)
    left = np.arange(shown.sum()) - 0.4
    bars = [
        ax.bar(left + index * width, mw[shown], width, align="edge", color=style.colour(index))
        for index, mw in enumerate(outputs)
    ]
    style.legend(ax, bars, [label for label, _ in networks])
    buses = first.generators.bus[shown]
    return _finish(ax, first.name, {}, buses, "Generator at bus", "Active power (MW)")


def _amperes(network: Network) -> tuple[Floats, Floats]:
    """Each branch's current at the end where it is larger, and what its rating allows there."""
    branches, buses = network.branches, network.buses
    topology = network._derived(find_topology)
    flows, ends = state_tables(network)["branches"], np.array([topology.from_row, topology.to_row])
    kv = buses.base_kv[ends]
    if not (known := (kv > 0).all(axis=0))[topology.live_branch].all():
        branch = np.flatnonzero(topology.live_branch & ~known)[0] + 1
        raise InputError(
            f"Currents in amperes need the base voltage, which {network.name} lacks at branch "
            f"{branch}. Set the buses' base_kv, or plot branch_loading."
        )
    mva = np.array([np.hypot(flows[f"p_{end}"], flows[f"q_{end}"]) for end in ("from", "to")])
    with np.errstate(divide="ignore", invalid="ignore"):
        per_mva = 1000 / (np.sqrt(3) * kv)
        amperes = np.where(topology.live_branch, mva / buses.vm[ends] * per_mva, 0)
        rated = branches.rate_a * per_mva[amperes.argmax(axis=0), np.arange(len(branches))]
    return amperes.max(axis=0), np.where((rated > 0) & np.isfinite(rated), rated, np.nan)


def _before(solved: Solved, key: str) -> Floats | None:
    """A figure of each bus or branch of a feeder as it stood, before the plan."""
    if has_periods(solved):
        return None  # It is known only at the network's own load, and not at the period's.
    values = (getattr(solved, "details", {}).get("before") or {}).get(key)
    return None if values is None else np.array(values, dtype=float)


def _networks(several: Several[Solved]) -> list[tuple[str, Network]]:
    networks = [(label, solved_network(each)) for label, each in labelled(several, one_period=True)]
    first = networks[0][1]
    for _, network in networks:
        same_buses = np.array_equal(network.buses.number, first.buses.number)
        same_units = np.array_equal(network.generators.bus, first.generators.bus)
        if not (same_buses and same_units and len(network.branches) == len(first.branches)):
            raise InputError(
                f"One plot can show only one network, but {first.name} and {network.name} have "
                "different buses, generators or branches."
            )
    return networks


def _draw_several(
    ax: "Axes",
    curves: list[tuple[str, Floats]],
    before: Floats | None,
    limits: dict[str, Any],
) -> None:
    keys = [] if before is None else [("before", _line_before(ax, before))]
    for index, (label, values) in enumerate(curves):
        marker = "o" if len(values) < _CROWDED else ""
        colour, dashes = style.colour(index), style.dashes(index)
        keys += [
            (label, ax.plot(values, color=colour, ls=dashes, lw=1.2, marker=marker, ms=2.5)[0])
        ]
    keys += limits.items()
    style.legend(ax, [handle for _, handle in keys], [label for label, _ in keys])


def _mark_devices(ax: "Axes", solved: Solved, element: str, numbers: Ints) -> None:
    """Name each device above the bus or branch at which it stands."""
    details = solved.details if isinstance(solved, Audit) else {}
    units = [{**unit, "device": "DG"} for unit in details.get("units", ())]
    names: dict[int, dict[str, None]] = {}
    for device in (*units, *details.get("sites", ())):
        for place in np.flatnonzero(numbers == device.get(element, np.nan)).tolist():
            names.setdefault(place, {})[device["device"]] = None
    if len(names) > _MOST_MARKED:
        return
    for place, kinds in names.items():
        ax.vlines(
            place, 0, 1, transform=ax.get_xaxis_transform(), colors=style.PINK, lw=0.8, zorder=0
        )
        ax.annotate(
            style.literal(", ".join(kinds)),
            (place, 1),
            xycoords=ax.get_xaxis_transform(),
            xytext=(-1, -4),
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="top",
            fontsize="x-small",
        )


def _line_before(ax: "Axes", values: Floats) -> Any:
    return ax.plot(values, color=style.BLACK, ls=":", linewidth=1.2)[0]


def _steps(ax: "Axes", limits: Floats) -> Any:
    shown = np.where((limits > 0) & (limits < 2), limits, np.nan)
    edges = np.arange(len(limits) + 1) - 0.5
    return ax.stairs(shown, edges, baseline=None, color=style.GREY, linewidth=1)


def _dots(
    ax: "Axes", values: Floats, chosen: Bools, name: str, marker: str, colour: str
) -> dict[str, Any]:
    if not chosen.any():
        return {}
    size = 4.5 if len(values) < _CROWDED else 2
    (line,) = ax.plot(np.flatnonzero(chosen), values[chosen], marker, color=colour, ms=size)
    return {name: line}


def _bars(ax: "Axes", values: Floats, chosen: Bools, name: str, colour: str) -> dict[str, Any]:
    if not chosen.any():
        return {}
    if len(values) < _CROWDED:
        return {name: ax.bar(np.flatnonzero(chosen), values[chosen], width=0.7, color=colour)}
    return {name: ax.vlines(np.flatnonzero(chosen), 0, values[chosen], colors=colour, lw=0.8)}


def _finish(
    ax: "Axes", heading: str, keys: dict[str, Any], numbers: Ints, x: str, y: str
) -> "Axes":
    if keys:
        style.legend(ax, list(keys.values()), list(keys))
    if len(numbers):
        style.number_axis(ax, numbers.tolist())
    ax.ticklabel_format(axis="y", useOffset=False)
    return style.finish(ax, x, y, title=heading, grid="y")
