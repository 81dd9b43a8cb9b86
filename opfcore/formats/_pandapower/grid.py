"""Buses and branches from the per-unit tables that pandapower builds for its own load flow.

pandapower fuses the buses that closed switches join, and adds buses of its own at star points and
open line ends. Here every bus of the user's keeps its index, and the added ones follow.
"""

from typing import Any

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.formats._pandapower.support import column
from opfcore.network import ISOLATED, PQ, Branches, Buses

#: The reactance of a branch that stands for a switch, p.u.
_SWITCH_REACTANCE = 1e-6
#: A fused bus hangs on a branch that carries nothing, so any reactance gives the same voltages.
_STUB_REACTANCE = 1e-2
_DEFAULT_BAND = (0.9, 1.1)


class Grid:
    """``net`` has been through ``runpp``. The columns in ``bus`` may still be changed."""

    def __init__(self, net: Any) -> None:
        from pandapower.pypower import idx_brch, idx_bus

        self._net = net
        self._bus_index, self._branch_index = idx_bus, idx_brch
        self._internal_bus = net._ppc["bus"].real
        self._internal_branch = net._ppc["branch"].real
        self._lookup = net._pd2ppc_lookups["bus"]
        own = self._lookup[net.bus.index.to_numpy()]
        ends = self._internal_branch[:, :2].astype(np.int64)
        #: For each of our rows, pandapower's; and for each of pandapower's, the first of ours.
        self._source = np.append(own, np.setdiff1d(ends, own))
        self._row = np.zeros(len(self._internal_bus), dtype=np.int64)
        sources, first = np.unique(self._source, return_index=True)
        self._row[sources] = first
        self._fused = self._row[self._source] != np.arange(len(self._source))
        self.bus = self._bus_columns()

    def rows(self, buses: Any) -> Ints:
        """The rows at which elements on these pandapower buses are connected."""
        internal: Ints = self._lookup[np.asarray(buses, dtype=np.int64)]
        return self._row[internal]

    def ward_source_rows(self) -> Ints:
        """The rows of the buses that pandapower adds inside extended wards."""
        return self.rows(self._net._pd2ppc_lookups["aux"]["xward"] if len(self._net.xward) else [])

    def _bus_columns(self) -> dict[str, Any]:
        table, index, bus = self._internal_bus[self._source], self._bus_index, self._net.bus
        added = len(table) - len(bus)
        kind = table[:, index.BUS_TYPE]
        loads = {"pd": index.PD, "qd": index.QD, "gs": index.GS, "bs": index.BS}
        return {
            "number": np.append(bus.index, bus.index.max() + 1 + np.arange(added)),
            "kind": np.where(self._fused & (kind != ISOLATED), PQ, kind),
            **{name: np.where(self._fused, 0, table[:, at]) for name, at in loads.items()},
            "vm": np.nan_to_num(table[:, index.VM], nan=1),
            "va": np.nan_to_num(table[:, index.VA]),
            "base_kv": np.append(bus.vn_kv, table[len(bus) :, index.BASE_KV]),
            "vm_min": np.append(column(bus, "min_vm_pu", _DEFAULT_BAND[0]), np.zeros(added)),
            "vm_max": np.append(column(bus, "max_vm_pu", _DEFAULT_BAND[1]), np.full(added, 2.0)),
        }

    def tables(self) -> tuple[Buses, Branches]:
        branch = self._branch_columns()
        self._fold_uneven_shunts(branch)
        self._fold_loops(branch)
        stubs = np.flatnonzero(self._fused)
        _append(branch, self._row[self._source[stubs]], stubs, x=_STUB_REACTANCE, in_service=1)
        _append(branch, *self._open_line_ends(branch), x=_SWITCH_REACTANCE, in_service=0)
        for end in ("from_bus", "to_bus"):
            branch[end] = self.bus["number"][branch[end]]
        return Buses(**self.bus), Branches(**branch)

    def _branch_columns(self) -> dict[str, Any]:
        table, index = self._internal_branch, self._branch_index
        ratio, rating = table[:, index.TAP].copy(), np.nan_to_num(table[:, index.RATE_A])
        for kind, (start, stop) in self._net._pd2ppc_lookups["branch"].items():
            if not kind.startswith("trafo"):
                ratio[start:stop] = 0
            # Where no limit is set, pandapower's load flow tables hold a placeholder.
            if "max_loading_percent" not in self._net[kind] and kind != "impedance":
                rating[start:stop] = 0
        return {
            "from_bus": self._row[table[:, index.F_BUS].astype(np.int64)],
            "to_bus": self._row[table[:, index.T_BUS].astype(np.int64)],
            "r": table[:, index.BR_R],
            "x": table[:, index.BR_X],
            "b": table[:, index.BR_B],
            "g": table[:, index.BR_G],
            "rate_a": rating,
            "ratio": ratio,
            "shift": table[:, index.SHIFT],
            "in_service": table[:, index.BR_STATUS] > 0,
        }

    def _add_shunts(self, branch: dict[str, Any], admittance: Any) -> None:
        """Put a per-unit admittance at the to bus of each branch that carries current."""
        present = self.bus["kind"] != ISOLATED
        live = branch["in_service"] & present[branch["from_bus"]] & present[branch["to_bus"]]
        np.add.at(self.bus["gs"], branch["to_bus"][live], admittance[live].real * self._net.sn_mva)
        np.add.at(self.bus["bs"], branch["to_bus"][live], admittance[live].imag * self._net.sn_mva)

    def _fold_uneven_shunts(self, branch: dict[str, Any]) -> None:
        """Our pi sections are even, so what the to end has over the from end goes to its bus."""
        table, index = self._internal_branch, self._branch_index
        self._add_shunts(branch, (table[:, index.BR_G_ASYM] + 1j * table[:, index.BR_B_ASYM]) / 2)

    def _fold_loops(self, branch: dict[str, Any]) -> None:
        """A branch that switches short out acts as a shunt. It stays, open, to keep its number."""
        loop = branch["from_bus"] == branch["to_bus"]
        if not loop.any():
            return
        tap = np.where(branch["ratio"] == 0, 1, branch["ratio"])
        tap = tap * np.exp(1j * np.radians(branch["shift"]))
        with np.errstate(all="ignore"):
            series = np.abs(1 - 1 / tap) ** 2 / (branch["r"] + 1j * branch["x"])
        shunt = (branch["g"] + 1j * branch["b"]) / 2 * (1 + 1 / np.abs(tap) ** 2)
        self._add_shunts(branch, np.where(loop, series + shunt, 0))
        branch["in_service"] &= ~loop
        branch["to_bus"][loop] = len(self.bus["number"])
        spare = {"number": self.bus["number"].max() + 1, "kind": ISOLATED, "vm": 1, "vm_max": 2}
        self.bus = {name: np.append(old, spare.get(name, 0)) for name, old in self.bus.items()}

    def _open_line_ends(self, branch: dict[str, Any]) -> tuple[Ints, Ints]:
        """The bus of each open line switch, and the line's loose end beyond it."""
        net = self._net
        switches = net.switch[(net.switch.et == "l") & ~net.switch.closed.astype(bool)]
        lines = net.line.index.get_indexer(switches.element)
        at_from = net.line.from_bus.to_numpy()[lines] == switches.bus.to_numpy()
        loose = np.where(at_from, branch["from_bus"][lines], branch["to_bus"][lines])
        return self.rows(switches.bus), loose


def _append(branch: dict[str, Any], sending: Ints, receiving: Ints, **values: float) -> None:
    given: dict[str, float | Floats | Ints] = {"from_bus": sending, "to_bus": receiving, **values}
    for name, old in branch.items():
        branch[name] = np.append(old, np.broadcast_to(given.get(name, 0), len(sending)))
