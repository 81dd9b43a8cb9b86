"""The generators' cost curves, with their valve points and fuels."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.network import find_topology
from opfcore.parts import OutputCurve, PolynomialCurve
from opfcore.problems import Audit
from opfcore.problems.dispatch import EconomicDispatch
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.reporting import _style as style
from opfcore.reporting._subjects import solved_network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Priced: TypeAlias = OptimalPowerFlow | EconomicDispatch
_POINTS = 600
_MOST_LABELLED = 13


def cost_curves(
    problem: OptimalPowerFlow | EconomicDispatch,
    result: Audit | None = None,
    *,
    generator: int | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Each generator's cost over its range, as the problem's objective counts it.

    That includes valve points, fuels and the expected cost of wind and sun. Where it differs from
    the network's own curve, that is drawn dashed. If the objective has no cost, the network's
    curves are drawn.

    :param result: A result or an audit, whose outputs are marked on the curves.
    :param generator: The only generator to draw, counted from 1 in file order.

    >>> problem = opfcore.study("ieee30/valve-point").problem
    >>> [line.get_linestyle() for line in opfcore.plots.cost_curves(problem, generator=1).lines]
    ['-', '--']
    """
    if not isinstance(problem, OptimalPowerFlow | EconomicDispatch):
        raise InputError(
            "This plot needs an OptimalPowerFlow or an EconomicDispatch, "
            f"not {type(problem).__name__}."
        )
    network, units = problem.network, problem.network.generators
    plain = _curves(problem, ["cost"])
    counted = _curves(problem, [name for name, w in problem.objective.items() if w]) or plain
    rows = np.flatnonzero(network._derived(find_topology).live_generator).tolist()
    rows = rows if generator is None else [network._generator_row(generator)]
    rows = [row for row in rows if row in counted and np.isfinite(_ends(problem, row)).all()]
    if not rows:
        which = "any generator" if generator is None else f"generator {generator}"
        raise InputError(f"{problem.name} has no cost curve over a finite range for {which}.")
    outputs = None if result is None else _dispatch(result)
    if outputs is not None and len(outputs) != len(units):
        raise InputError(f"The result is not one of {problem.name}: its generators differ.")

    ax = style.axes(ax)
    keys, others = {}, {}
    for index, row in enumerate(rows):
        mw, colour = _outputs(counted[row], *_ends(problem, row)), style.colour(index)
        cost, smooth = _total(counted[row], mw), _total(plain.get(row, []), mw)
        place = f", bus {units.bus[row]}" if len(network.buses) > 1 else ""
        (keys[f"generator {row + 1}{place}"],) = ax.plot(mw, cost, color=colour, lw=1.4)
        if np.nansum(abs(smooth)) and not np.allclose(cost, smooth, equal_nan=True):
            (others["the network's\nown curve"],) = ax.plot(mw, smooth, "--", color=colour, lw=0.9)
        if outputs is not None:
            at = outputs[[row]]
            (others["output"],) = ax.plot(
                at, _total(counted[row], at), "o", color=style.BLACK, ms=4
            )
    keys = (keys if len(keys) <= _MOST_LABELLED else {}) | others
    if keys:
        style.legend(ax, list(keys.values()), list(keys))
    return style.finish(ax, "Output (MW)", style.quantity("Cost", "$/h"), title=problem.name)


def _dispatch(result: Audit) -> Floats:
    if isinstance(result, Audit) and result.network is None and result.converged:
        return np.array(result.controls.get("pg", ()), dtype=float)
    return solved_network(result).generators.pg


def _ends(problem: _Priced, row: int) -> tuple[float, float]:
    return problem.network.generators.p_min.item(row), problem.network.generators.p_max.item(row)


def _curves(problem: _Priced, names: list[str]) -> dict[int, list[OutputCurve]]:
    """By generator row, the curves of those terms that are in money."""
    curves: dict[int, list[OutputCurve]] = {}
    for name in names:
        if problem._description.units.get(name) != "$/h":
            continue
        if isinstance(problem, EconomicDispatch):
            of_term = problem._curves[name]
        else:
            of_term = problem._terms[name]._output_curves() or ()
        for curve in of_term:
            curves.setdefault(curve.row, []).append(curve)
    return curves


def _outputs(curves: list[OutputCurve], low: float, high: float) -> Floats:
    """Where to draw: evenly, at every corner, and with a NaN to break the line at each jump."""
    jumps = [
        cut
        for curve in curves
        if isinstance(curve, PolynomialCurve) and curve.jumps
        for cut in curve.cuts
        if low <= cut < high
    ]
    corners = [mw for curve in curves for mw in curve.kinks(high)[:_POINTS]]
    mw = np.unique([*np.linspace(low, high, _POINTS), *corners, *np.nextafter(jumps, np.inf)])
    mw = mw[(low <= mw) & (mw <= high)]
    return np.insert(mw, np.searchsorted(mw, jumps, side="right"), np.nan)


def _total(curves: list[OutputCurve], mw: Floats) -> Floats:
    return sum((curve.at(mw) for curve in curves), 0 * mw)
