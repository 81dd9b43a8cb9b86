"""The columns that MATPOWER's tables lack, kept in fields that MATPOWER and PYPOWER ignore."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from opfcore._support.errors import NetworkError
from opfcore._support.typing import Floats
from opfcore.formats._matpower.columns import BUS
from opfcore.network import Branches, Buses, Network

#: Each load column, and the injection that a saved case takes off it.
_LOADS = {"pd": "p_injected", "qd": "q_injected"}
#: The columns of each matrix that hold bus numbers.
_BUS_COLUMNS = {"bus": 1, "gen": 1, "branch": 2, "dcline": 2, "storage": 1}
#: The fields that hold the labels of a table.
_LABELS = {"gen_label": "generators", "branch_label": "branches"}

EXTRA_FIELDS = frozenset(
    {
        *(f"bus_{column}" for column in (*Buses._optional, *_LOADS)),
        *(f"branch_{column}" for column in Branches._optional),
        *_LABELS,
        "bus_number_offset",
    }
)


def write_extra_fields(network: Network, case: dict[str, Any]) -> None:
    """Add the columns in use to ``case``, and take the fixed injections off its loads."""
    for matrix, table in (("bus", network.buses), ("branch", network.branches)):
        for column in table._optional:
            if not table._is_default(column):
                case[f"{matrix}_{column}"] = getattr(table, column).astype(np.float64)
    for load, injection in _LOADS.items():
        if f"bus_{injection}" in case:
            case[f"bus_{load}"] = getattr(network.buses, load).copy()
            case["bus"][:, BUS[load.upper()] - 1] -= case[f"bus_{injection}"]
    for field, name in _LABELS.items():
        if labels := getattr(network, name).labels:
            case[field] = list(labels)


def ignored_elsewhere(network: Network) -> Iterator[str]:
    """A sentence on each column without which MATPOWER and PYPOWER give other answers."""
    buses, branches = network.buses, network.branches
    if (buses._voltage_dependent() & ((buses.pd != 0) | (buses.qd != 0))).any():
        yield (
            f"{network.name} has loads that depend on voltage, which MATPOWER's tables lack. "
            "opfcore reads them back, but MATPOWER and PYPOWER take every load as constant power."
        )
    if (branches.current_limited & (branches.rate_a > 0) & np.isfinite(branches.rate_a)).any():
        yield (
            f"{network.name} has ratings that limit the current. opfcore reads them back, but "
            "MATPOWER and PYPOWER take them as MVA unless their flow limit option says otherwise."
        )


def read_extra_fields(network: Network, field: Callable[[str], Floats]) -> Network:
    """``network`` with the extra columns of its case. ``field`` gives a field's numbers."""
    buses = _read_columns("bus", [*Buses._optional, *_LOADS], len(network.buses), field)
    for load, injection in _LOADS.items():
        stated = buses.pop(load, None)
        if injection in buses:
            net = getattr(network.buses, load)
            buses[load] = net + buses[injection]
            if stated is not None:
                # Exact to the last bit, unless someone has edited the load in the bus matrix.
                buses[load] = np.where(stated - buses[injection] == net, stated, buses[load])
    branches = _read_columns("branch", list(Branches._optional), len(network.branches), field)
    if buses or branches:
        network = network.replace(
            buses=network.buses.replace(**buses), branches=network.branches.replace(**branches)
        )
    offset = field("bus_number_offset")
    if offset.size > 1 or (offset.size and not offset.item().is_integer()):
        raise NetworkError("bus_number_offset must be one whole number.", table="bus_number_offset")
    return _renumbered(network, -offset.item()) if offset.size else network


def read_labels(network: Network, case: Mapping[str, Any]) -> Network:
    for field, name in _LABELS.items():
        if field in case:
            try:
                table = getattr(network, name).replace(labels=case[field])
            except NetworkError as error:
                raise NetworkError(
                    f"{field} must hold one text for each of the {name}. Mend it or remove it.",
                    table=field,
                ) from error
            network = network.replace(**{name: table})
    return network


def _read_columns(
    matrix: str, columns: list[str], rows: int, field: Callable[[str], Floats]
) -> dict[str, Floats]:
    found = {}
    for column in columns:
        name = f"{matrix}_{column}"
        values = field(name).ravel()
        if values.size not in (0, 1, rows):
            raise NetworkError(
                f"{name} has {values.size} numbers, but {matrix} has {rows} rows. Give one number "
                "for each row, or one for all.",
                table=name,
            )
        if values.size:
            found[column] = values
    return found


def _renumbered(network: Network, offset: float) -> Network:
    links = {
        name: table.replace(from_bus=table.from_bus + offset, to_bus=table.to_bus + offset)
        for name, table in (("branches", network.branches), ("dc_lines", network.dc_lines))
    }
    return network.replace(
        buses=network.buses.replace(number=network.buses.number + offset),
        generators=network.generators.replace(bus=network.generators.bus + offset),
        storage=network.storage.replace(bus=network.storage.bus + offset),
        **links,
    )


def number_buses_from_one(case: dict[str, Any]) -> int:
    """Raise the bus numbers in ``case`` until all are positive, as MATPOWER needs.

    Returns what was added to each. It is also stored, so that reading the case undoes it.
    """
    offset = max(0, 1 - int(case["bus"][:, 0].min()))
    if offset:
        for matrix, columns in _BUS_COLUMNS.items():
            if matrix in case:
                case[matrix][:, :columns] += offset
        case["bus_number_offset"] = float(offset)
    return offset
