"""An audit as named tables, for pandas, notebooks and the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from opfcore._html import Columns
from opfcore._typing import Complexes
from opfcore.network import Network
from opfcore.network._admittance import branch_admittances
from opfcore.network._topology import find_topology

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
    return tables if solved is None else {**tables, **_state_tables(solved)}


def bus_voltages(network: Network) -> Complexes:
    voltage: Complexes = network.buses.vm * np.exp(1j * np.radians(network.buses.va))
    return voltage


def _limit_table(checks: Sequence["LimitCheck"]) -> Columns:
    names = ["element", "kind", "value", "limit", "unit", "excess_pu", "outage"]
    return {name: [getattr(check, name) for check in checks] for name in names}


def _state_tables(network: Network) -> dict[str, Columns]:
    buses, generators, branches = network.buses, network.generators, network.branches
    topology = network._derived(find_topology)
    voltage = bus_voltages(network)
    near, far = voltage[topology.from_row], voltage[topology.to_row]
    y_ff, y_ft, y_tf, y_tt = branch_admittances(network).T * topology.live_branch
    s_from = near * np.conj(y_ff * near + y_ft * far) * network.base_mva
    s_to = far * np.conj(y_tf * near + y_tt * far) * network.base_mva
    return {
        "buses": {
            "bus": buses.number,
            "vm": buses.vm,
            "va": buses.va,
            "pd": buses.pd,
            "qd": buses.qd,
        },
        "generators": {
            "generator": np.arange(1, len(generators) + 1),
            "bus": generators.bus,
            "in_service": generators.in_service,
            "pg": generators.pg,
            "qg": generators.qg,
            "vg": generators.vg,
        },
        "branches": {
            "branch": np.arange(1, len(branches) + 1),
            "from_bus": branches.from_bus,
            "to_bus": branches.to_bus,
            "in_service": branches.in_service,
            "p_from": s_from.real,
            "q_from": s_from.imag,
            "p_to": s_to.real,
            "q_to": s_to.imag,
            "loss": (s_from + s_to).real,
        },
    }
