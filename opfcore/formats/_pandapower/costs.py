"""Cost curves, as functions of the power generated, which for a load is negative."""

from collections.abc import Iterator, Sequence
from typing import Any

from opfcore._support.errors import NetworkError
from opfcore.formats._pandapower.support import SIGNS
from opfcore.formats._pandapower.switches import Element
from opfcore.network import Cost, PiecewiseCost, PolynomialCost

_COEFFICIENTS = {
    "p": ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"),
    "q": ("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"),
}


def read_costs(net: Any, units: Sequence[Element], power: str) -> list[Cost] | None:
    """One curve for each unit, of the active (``"p"``) or the reactive (``"q"``) power."""
    costs = dict(_curves(net, power))
    if not costs and (power == "q" or (net.poly_cost.empty and net.pwl_cost.empty)):
        return None
    return [costs.get(unit, PolynomialCost([0])) for unit in units]


def _curves(net: Any, power: str) -> Iterator[tuple[Element, Cost]]:
    for cost in net.poly_cost.itertuples():
        square, linear, fixed = (getattr(cost, name) for name in _COEFFICIENTS[power])
        if (sign := SIGNS.get(cost.et)) and (power == "p" or square or linear or fixed):
            yield Element(cost.et, cost.element), PolynomialCost([square, sign * linear, fixed])
    for cost in net.pwl_cost.itertuples():
        if (sign := SIGNS.get(cost.et)) and cost.power_type == power:
            points = [(sign * mw, total) for mw, total in _corners(cost)]
            yield Element(cost.et, cost.element), PiecewiseCost(points[::sign])


def _corners(cost: Any) -> list[tuple[float, float]]:
    """pandapower gives ``[from, to, slope]`` pieces, the first on a line through the origin."""
    corners: list[tuple[float, float]] = []
    for start, stop, slope in cost.points:
        corners = corners or [(start, start * slope)]
        if start != corners[-1][0]:
            raise NetworkError(f"The pieces of pwl_cost {cost.Index} do not meet. Close the gap.")
        corners.append((stop, corners[-1][1] + (stop - start) * slope))
    return corners
