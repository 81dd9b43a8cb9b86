"""A network as plain data that strict JSON can hold, without loss."""

import math
from collections.abc import Mapping
from typing import Any

from opfcore._support.errors import InputError, OpfcoreError
from opfcore.network import TABLES, Cost, Network, PiecewiseCost, PolynomialCost

_VERSION = 1
_INFINITIES = {"inf": math.inf, "-inf": -math.inf}


def network_to_plain(network: Network) -> dict[str, Any]:
    """Each table as a dictionary of columns. Infinite limits are ``"inf"`` and ``"-inf"``."""
    tables = {
        name: {
            field: [str(value) if math.isinf(value) else value for value in column.tolist()]
            for field, column in getattr(network, name).columns().items()
        }
        for name in TABLES
    }
    return {
        "version": _VERSION,
        "name": network.name,
        "base_mva": network.base_mva,
        **tables,
        "costs": None if network.costs is None else [_cost_to_plain(c) for c in network.costs],
        "unmodelled": list(network.unmodelled),
    }


def network_from_plain(data: Any) -> Network:
    if not isinstance(data, Mapping) or data.get("version") != _VERSION:
        raise InputError(
            f"The stored network is not of version {_VERSION}, which this opfcore reads. If a "
            "newer opfcore wrote it, upgrade."
        )
    try:
        costs = data["costs"]
        return Network(
            **{name: kind(**_columns(data[name])) for name, kind in TABLES.items()},
            base_mva=data["base_mva"],
            costs=None if costs is None else [_cost_from_plain(cost) for cost in costs],
            name=str(data["name"]),
            unmodelled=[str(note) for note in data["unmodelled"]],
        )
    except OpfcoreError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"The stored network is damaged ({error!r}). Save it again.") from error


def _columns(table: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    return {
        field: [_INFINITIES.get(value, value) for value in column]
        for field, column in table.items()
    }


def _cost_to_plain(cost: Cost) -> dict[str, Any]:
    if isinstance(cost, PolynomialCost):
        return {"coefficients": list(cost.coefficients)}
    return {"points": [list(point) for point in cost.points]}


def _cost_from_plain(cost: Mapping[str, Any]) -> Cost:
    if "points" in cost:
        return PiecewiseCost(cost["points"])
    return PolynomialCost(cost["coefficients"])
