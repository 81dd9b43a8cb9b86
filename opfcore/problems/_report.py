"""An audit as named tables, for pandas, notebooks and the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.html import Columns
from opfcore._support.typing import Complexes
from opfcore.flow import Flow
from opfcore.network import Network

if TYPE_CHECKING:
    from opfcore.problems._audit import Audit, LimitCheck

TERM_UNITS = {
    "cost": "$/h",
    "valve_point": "$/h",
    "multi_fuel_cost": "$/h",
    "renewable_cost": "$/h",
    "emission": "t/h",
    "loss": "MW",
    "loss_kw": "kW",
    "voltage_deviation": "p.u.",
}


def verdict(audit: "Audit") -> str:
    if not audit.converged:
        return "no load flow solution" if "x" not in audit.controls else "not evaluable"
    count = len(audit.violations)
    return f"infeasible, {count} limit{'s' * (count > 1)} broken" if count else "feasible"


def audit_tables(audit: "Audit") -> dict[str, Columns]:
    tables = {
        "terms": {
            "term": list(audit.terms),
            "value": list(audit.terms.values()),
            "unit": [TERM_UNITS.get(name, "") for name in audit.terms],
        },
        "violations": _limit_table(audit.violations),
        "binding": _limit_table(audit.binding),
    }
    solved = audit.network if audit.converged else None
    return tables if solved is None else {**tables, **state_tables(solved)}


def bus_voltages(network: Network) -> Complexes:
    buses = network.buses
    return np.asarray(buses.vm * np.exp(1j * np.radians(buses.va)), dtype=np.complex128)


def _limit_table(checks: Sequence["LimitCheck"]) -> Columns:
    names = ["element", "kind", "value", "limit", "unit", "excess_pu", "outage"]
    return {name: [getattr(check, name) for check in checks] for name in names}


def state_tables(network: Network) -> dict[str, Columns]:
    return Flow(network, bus_voltages(network), 0, None)._tables()
