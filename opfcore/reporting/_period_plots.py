"""Plots over the periods of a plan: the dispatch, the stored energy and the band of voltages."""

from typing import TYPE_CHECKING, Any

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.network import find_topology
from opfcore.problems import Audit
from opfcore.reporting import _style as style
from opfcore.reporting._subjects import solved_network, title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# One for each colour. The smaller sources share the last.
_MOST_SOURCES = 8


def has_periods(solved: object) -> bool:
    return isinstance(solved, Audit) and "periods" in solved.details


def draw_dispatch(result: Audit, ax: "Axes | None") -> "Axes":
    """Each source's output, stacked. What a store charges or a substation exports is below 0."""
    outputs = {name: np.array(mw) for name, mw in result.details["outputs"].items() if any(mw)}
    if len(outputs) > _MOST_SOURCES:
        # Stores are small, but are what such a plot is read for.
        stores = result.details["stored_energy"]
        ranked = sorted(outputs, key=lambda name: (name not in stores, -abs(outputs[name]).sum()))
        rest = [outputs.pop(name) for name in ranked[_MOST_SOURCES - 1 :]]
        outputs[f"{len(rest)} others"] = np.sum(rest, axis=0)
    load = np.array(result.details["periods"]["load"])
    edges, above, below = _edges(result), np.zeros(len(load)), np.zeros(len(load))

    ax = style.axes(ax)
    keys: dict[str, Any] = {}
    for index, (name, mw) in enumerate(outputs.items()):
        look: dict[str, Any] = {"fill": True, "color": style.colour(index), "alpha": 0.75, "lw": 0}
        keys[style.literal(name)] = ax.stairs(above + mw.clip(0), edges, baseline=above, **look)
        if (mw < 0).any():
            ax.stairs(below + mw.clip(max=0), edges, baseline=below, **look)
        above, below = above + mw.clip(0), below + mw.clip(max=0)
    keys["load"] = ax.stairs(load, edges, baseline=None, color=style.BLACK, linewidth=1.2)
    return _finish(ax, result, dict(reversed(keys.items())), "Active power (MW)")


def stored_energy(result: Audit, *, ax: "Axes | None" = None) -> "Axes":
    """The energy in each store at the end of each period: its state of charge.

    >>> network = opfcore.study("feeder33/dg").problem.network
    >>> battery = opfcore.controls.Storage(18, 2, mw=0.5)
    >>> feeder = opfcore.FeederProblem(network, controls=[battery], mode="devices")
    >>> day = opfcore.MultiPeriodProblem(feeder, opfcore.Periods(load=[0.5, 1, 0.7]))
    >>> opfcore.plots.stored_energy(day.audit(day.decode(day.nominal))).get_ylabel()
    'Stored energy (MWh)'
    """
    stores = _checked(result).details["stored_energy"]
    if not stores:
        raise InputError("There is nothing to plot: the problem has no Storage.")
    ax, ends = style.axes(ax), _edges(result)[1:]
    keys = {}
    for index, (name, mwh) in enumerate(stores.items()):
        look: dict[str, Any] = {"color": style.colour(index), "ls": style.dashes(index), "ms": 3}
        (keys[style.literal(name)],) = ax.plot(ends, mwh, marker="o" * (len(mwh) < 100), **look)
    ax.set_ylim(bottom=min(0, *map(min, stores.values())))
    return _finish(ax, result, keys, "Stored energy (MWh)")


def voltage_band(result: Audit, *, ax: "Axes | None" = None) -> "Axes":
    """The lowest and the highest bus voltage of each period, against the widest limits of any bus.

    >>> feeder = opfcore.study("feeder33/switches").problem
    >>> day = opfcore.MultiPeriodProblem(feeder, opfcore.Periods(load=[0.5, 1, 0.7]))
    >>> opfcore.plots.voltage_band(day.audit(day.decode(day.nominal))).get_xlabel()
    'Period'
    """
    table, network = _checked(result).details["periods"], solved_network(result)
    ax, edges = style.axes(ax), _edges(result)
    lowest, highest = table["vm_min"], table["vm_max"]
    ax.stairs(highest, edges, baseline=lowest, fill=True, color=style.BLUE, alpha=0.16, lw=0)
    keys: dict[str, Any] = {
        "highest": ax.stairs(highest, edges, baseline=None, color=style.GREEN, linewidth=1.4),
        "lowest": ax.stairs(lowest, edges, baseline=None, color=style.BLUE, linewidth=1.4),
    }
    live = network._derived(find_topology).live_bus
    for limit in (network.buses.vm_min[live].min(), network.buses.vm_max[live].max()):
        if 0 < limit < 2:
            keys["limits"] = ax.axhline(limit, color=style.GREY, ls="--", linewidth=1)
    ax.use_sticky_edges = False
    ax.autoscale_view()
    return _finish(ax, result, keys, "Voltage (p.u.)")


def _checked(result: Audit) -> Audit:
    solved_network(result)
    if not has_periods(result):
        raise InputError("This plot needs a Result or an Audit of a MultiPeriodProblem.")
    return result


def _edges(result: Audit) -> Floats:
    return np.arange(-0.5, len(result.details["periods"]["period"]), dtype=np.float64)


def _finish(ax: "Axes", result: Audit, keys: dict[str, Any], quantity: str) -> "Axes":
    table = result.details["periods"]
    style.legend(ax, list(keys.values()), list(keys))
    style.number_axis(
        ax, [style.literal(str(each), 19) for each in table.get("label", table["period"])]
    )
    ax.ticklabel_format(axis="y", useOffset=False)
    return style.finish(ax, "Period", quantity, title=title(result, one_period=False), grid="y")
