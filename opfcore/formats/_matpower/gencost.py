"""Cost curves to and from the rows of ``gencost``."""

from collections.abc import Sequence

import numpy as np

from opfcore._support.errors import InputError, NetworkError
from opfcore._support.typing import Floats
from opfcore.formats._matpower.columns import COST_MODELS
from opfcore.network import Cost, PiecewiseCost, PolynomialCost

_PIECEWISE, _POLYNOMIAL = COST_MODELS["PW_LINEAR"], COST_MODELS["POLYNOMIAL"]


def read_costs(gencost: Floats, generators: int) -> tuple[list[Cost] | None, list[Cost] | None]:
    """The costs of active power, and of reactive power if there is a second block of rows."""
    if not len(gencost):
        return None, None
    if len(gencost) not in (generators, 2 * generators):
        raise NetworkError(
            f"gencost has {len(gencost)} rows for {generators} generators. Give one row for each, "
            "in the order of gen.",
            table="gencost",
        )
    if not gencost[generators:].any():
        gencost = gencost[:generators]
    costs = []
    for row, values in enumerate(gencost.tolist()):
        try:
            costs.append(_read_cost(values))
        except InputError as error:
            raise NetworkError(
                f"The {'reactive ' * (row >= generators)}cost of generator {row % generators + 1} "
                f"in gencost cannot be used. {error}",
                table="gencost",
                row=row,
            ) from error
    return costs[:generators], costs[generators:] or None


def _read_cost(row: list[float]) -> Cost:
    model, _startup, _shutdown, count, *values = row
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"Its model is {model:g}: use 1 (piecewise linear) or 2 (polynomial).")
    needed = 2 * count if model == _PIECEWISE else count
    if not (count.is_integer() and 0 <= needed <= len(values)):
        raise InputError(
            f"Its fourth column counts {count:g} "
            f"{'points' if model == _PIECEWISE else 'coefficients'}, but {len(values)} numbers "
            "follow. Mend the count."
        )
    values = values[: int(needed)]
    if model == _POLYNOMIAL:
        return PolynomialCost(values)
    # A point that is given twice adds nothing, and one point alone is a constant cost.
    points = list(dict.fromkeys(zip(values[::2], values[1::2], strict=True)))
    return PolynomialCost([points[0][1]]) if len(points) == 1 else PiecewiseCost(points)


def write_costs(costs: Sequence[Cost]) -> Floats:
    rows = [_write_cost(cost) for cost in costs]
    gencost = np.zeros((len(rows), max(map(len, rows), default=4)))
    for padded, row in zip(gencost, rows, strict=True):
        padded[: len(row)] = row
    return gencost


def _write_cost(cost: Cost) -> list[float]:
    if isinstance(cost, PolynomialCost):
        return [_POLYNOMIAL, 0, 0, len(cost.coefficients), *cost.coefficients]
    return [_PIECEWISE, 0, 0, len(cost.points), *(value for pair in cost.points for value in pair)]
