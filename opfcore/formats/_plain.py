"""A network as plain data that strict JSON can hold, without loss."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from opfcore._support.errors import InputError, OpfcoreError
from opfcore.network import TABLES, Cost, Network, PiecewiseCost, PolynomialCost, Table

# Version 2 adds fields and columns. Each has a default, so version 1 needs no migration.
_VERSION = 2
_INFINITIES = {"inf": math.inf, "-inf": -math.inf}


def network_to_plain(network: Network) -> dict[str, Any]:
    """Each table as a dictionary of columns. Infinite limits are ``"inf"`` and ``"-inf"``."""
    tables = [name for name in TABLES if name != "storage" or len(network.storage)]
    return {
        "version": _VERSION,
        "name": network.name,
        "base_mva": network.base_mva,
        **{name: _table_to_plain(getattr(network, name)) for name in tables},
        "costs": _costs_to_plain(network.costs),
        "reactive_costs": _costs_to_plain(network.reactive_costs),
        "unmodelled": list(network.unmodelled),
    }


def network_from_plain(data: Any) -> Network:
    if not isinstance(data, Mapping) or data.get("version") not in range(1, _VERSION + 1):
        raise InputError(
            f"The stored network is not of version 1 to {_VERSION}, which this opfcore reads. "
            "If a newer opfcore wrote it, upgrade."
        )
    data = {"storage": {}, **data}
    try:
        return Network(
            **{name: kind(**_columns(data[name])) for name, kind in TABLES.items()},
            base_mva=data["base_mva"],
            costs=_costs_from_plain(data["costs"]),
            reactive_costs=_costs_from_plain(data.get("reactive_costs")),
            name=str(data["name"]),
            unmodelled=[str(note) for note in data["unmodelled"]],
        )
    except OpfcoreError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"The stored network is damaged ({error!r}). Save it again.") from error


def _table_to_plain(table: Table) -> dict[str, list[Any]]:
    columns = {
        field: [str(value) if math.isinf(value) else value for value in column.tolist()]
        for field, column in table.columns().items()
        if not table._is_default(field)
    }
    return columns if table.labels is None else {**columns, "labels": list(table.labels)}


def _columns(table: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    return {
        field: column if field == "labels" else [_INFINITIES.get(value, value) for value in column]
        for field, column in table.items()
    }


def _costs_to_plain(costs: Sequence[Cost] | None) -> list[dict[str, Any]] | None:
    return None if costs is None else [_cost_to_plain(cost) for cost in costs]


def _costs_from_plain(costs: Sequence[Mapping[str, Any]] | None) -> list[Cost] | None:
    return None if costs is None else [_cost_from_plain(cost) for cost in costs]


def _cost_to_plain(cost: Cost) -> dict[str, Any]:
    if isinstance(cost, PolynomialCost):
        return {"coefficients": list(cost.coefficients)}
    return {"points": [list(point) for point in cost.points]}


def _cost_from_plain(cost: Mapping[str, Any]) -> Cost:
    if "points" in cost:
        return PiecewiseCost(cost["points"])
    return PolynomialCost(cost["coefficients"])
