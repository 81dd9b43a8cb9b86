"""Plots of a solved network: voltages, branch loading and dispatch."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Bools, Floats, Ints
from opfcore.flow import Flow
from opfcore.network import Network, find_topology
from opfcore.problems import FEASIBILITY_TOLERANCE, Audit, state_tables, verdict
from opfcore.reporting import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Solved: TypeAlias = Audit | Flow

# Beyond this many elements, markers and bars would run together.
_CROWDED = 150


def voltage_profile(solved: Solved, *, ax: "Axes | None" = None) -> "Axes":
    """The voltage of each bus in file order, against its limits.

    ``solved`` is a :class:`Result`, an :class:`Audit` or a :class:`Flow`.

    >>> flow = opfcore.load_flow(opfcore.study("ieee30/cost").problem.network)
    >>> opfcore.plots.voltage_profile(flow).get_ylabel()
    'Voltage (p.u.)'
    """
    network = solved_network(solved)
    buses, topology = network.buses, network._derived(find_topology)
    live = topology.live_bus
    vm, low, high = buses.vm[live], buses.vm_min[live], buses.vm_max[live]
    broken = np.maximum(low - vm, vm - high) > FEASIBILITY_TOLERANCE
    held = topology.generating[live]

    ax = style.axes(ax)
    keys = {"limits": _steps(ax, high)}
    _steps(ax, low)
    keys |= _dots(ax, vm, ~held & ~broken, "load bus", "o", style.BLUE)
    keys |= _dots(ax, vm, held & ~broken, "generator bus", "s", style.GREEN)
    keys |= _dots(ax, vm, broken, "beyond a limit", "X", style.RED)
    return _finish(ax, solved, keys, buses.number[live], "Bus", "Voltage (p.u.)")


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
        return _finish(ax, solved, {}, flows["branch"][live], "Branch", "Apparent power (MVA)")
    percent = 100 * mva[rated] / rating[rated]
    broken = (mva - rating)[rated] / network.base_mva > FEASIBILITY_TOLERANCE
    keys = {"rating": ax.axhline(100, color=style.GREY, ls="--", linewidth=1)}
    keys |= _bars(ax, percent, ~broken, "within the rating", style.BLUE)
    keys |= _bars(ax, percent, broken, "overloaded", style.RED)
    which = "Branch" if (rated == live).all() else "Branch (those with a rating)"
    return _finish(ax, solved, keys, flows["branch"][rated], which, "Loading (% of rating)")


def dispatch(solved: Solved, *, ax: "Axes | None" = None) -> "Axes":
    """The active output of each generator in service, within its range.

    >>> flow = opfcore.load_flow(opfcore.study("ieee30/cost").problem.network)
    >>> [label.get_text() for label in opfcore.plots.dispatch(flow).get_xticklabels()]
    ['1', '2', '5', '8', '11', '13']
    """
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
    return _finish(ax, solved, keys, units.bus[live], "Generator at bus", "Active power (MW)")


def solved_network(solved: object) -> Network:
    if not isinstance(solved, Audit | Flow):
        raise InputError(
            f"This plot needs a Result, an Audit or a Flow, not {type(solved).__name__}."
        )
    if not solved.converged:
        raise InputError("There is nothing to plot: the load flow has no solution.")
    network = solved.solved_network() if isinstance(solved, Flow) else solved.network
    if network is None:
        raise InputError("There is nothing to plot: the problem has no network.")
    return network


def title(solved: Solved) -> str:
    """The name, with a warning if the point is not feasible: a plot may not show why."""
    name = getattr(solved, "problem_name", None) or getattr(solved.network, "name", "")
    if isinstance(solved, Audit) and not solved.feasible:
        return f"{name}: {verdict(solved)}"
    return str(name)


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
    ax: "Axes", solved: Solved, keys: dict[str, Any], numbers: Ints, x: str, y: str
) -> "Axes":
    if keys:
        style.legend(ax, list(keys.values()), list(keys))
    if len(numbers):
        style.number_axis(ax, numbers.tolist())
    ax.ticklabel_format(axis="y", useOffset=False)
    return style.finish(ax, x, y, title=title(solved), grid="y")
