"""The buses, from the per-unit tables that pandapower builds for its own load flow.

pandapower fuses the buses that closed switches join, and adds buses of its own, such as star
points. Here every bus of the user's keeps its index, and the added ones follow as auxiliary buses.
"""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.formats._pandapower.support import column, flag, refuse
from opfcore.formats._pandapower.switches import Element
from opfcore.network import ISOLATED, PQ

DEFAULT_BAND = (0.9, 1.1)
_NO_BAND = (0.0, 2.0)


class Grid:
    """``net`` has been through ``runpp``. The columns in ``bus`` may still be changed."""

    def __init__(self, net: Any, dead_ends: Iterable[Hashable]) -> None:
        from pandapower.pypower import idx_bus

        self._net, self._index = net, idx_bus
        self._internal = net._ppc["bus"].real.copy()
        self._lookup = net._pd2ppc_lookups["bus"]
        # pandapower calls these isolated, but closing a switch would supply them.
        self._internal[self._lookup[[self._bus(end) for end in dead_ends]], idx_bus.BUS_TYPE] = PQ
        own = self._lookup[net.bus.index.to_numpy()]
        ends = net._ppc["branch"].real[:, :2].astype(np.int64)
        #: For each of our rows, pandapower's; and for each of pandapower's, the first of ours.
        self._source = np.append(own, np.setdiff1d(ends, own))
        self._row = np.zeros(len(self._internal), dtype=np.int64)
        sources, first = np.unique(self._source, return_index=True)
        self._row[sources] = first
        #: For each row, the first of the rows that are fused with it.
        self.fused_with: Ints = self._row[self._source]
        self.bus = self._bus_columns()

    def rows(self, buses: Any) -> Ints:
        """The rows at which elements on these pandapower buses are connected."""
        return self.internal_rows(self._lookup[np.asarray(buses, dtype=np.int64)])

    def internal_rows(self, internal: Ints | Floats) -> Ints:
        """The rows of buses as pandapower's per-unit tables number them."""
        return self._row[internal.astype(np.int64)]

    def ward_source_rows(self) -> Ints:
        """The rows of the buses that pandapower adds inside extended wards."""
        return self.rows(self._net._pd2ppc_lookups["aux"]["xward"] if len(self._net.xward) else [])

    def add_bus(self, **values: float) -> int:
        """Add an auxiliary bus, and return its row."""
        low, high = _NO_BAND
        new = {"number": self.bus["number"].max() + 1, "vm": 1, "vm_min": low, "vm_max": high}
        new |= {"auxiliary": True, **values}
        self.bus = {name: np.append(old, new.get(name, 0)) for name, old in self.bus.items()}
        return len(self.bus["number"]) - 1

    def _bus(self, end: Hashable) -> Any:
        if isinstance(end, Element):
            stars = self._net._pd2ppc_lookups["aux"]["trafo3w"]
            return stars[self._net.trafo3w.index.get_loc(end.id)]
        return end

    def _bus_columns(self) -> dict[str, Any]:
        table, index, bus = self._internal[self._source], self._index, self._net.bus
        added = len(table) - len(bus)
        kind, fused = table[:, index.BUS_TYPE], self.fused_with != np.arange(len(table))
        loads = {"pd": index.PD, "qd": index.QD, "gs": index.GS, "bs": index.BS}
        columns = {name: table[:, at] for name, at in loads.items()} | self._load_shares(table)
        return {
            "number": np.append(bus.index, bus.index.max() + 1 + np.arange(added)),
            "kind": np.where(fused & (kind != ISOLATED), PQ, kind),
            **{name: np.where(fused, 0, values) for name, values in columns.items()},
            "vm": np.nan_to_num(table[:, index.VM], nan=1),
            "va": np.nan_to_num(table[:, index.VA]),
            "base_kv": np.append(bus.vn_kv, table[len(bus) :, index.BASE_KV]),
            "vm_min": np.append(column(bus, "min_vm_pu", DEFAULT_BAND[0]), [_NO_BAND[0]] * added),
            "vm_max": np.append(column(bus, "max_vm_pu", DEFAULT_BAND[1]), [_NO_BAND[1]] * added),
            "auxiliary": np.arange(len(table)) >= len(bus),
        }

    def _load_shares(self, table: Floats) -> dict[str, Floats]:
        """pandapower has shares for P and for Q. A network has one pair for both."""
        index, loads = self._index, self._net.load
        of_p, of_q = table[:, [index.CID_P, index.CZD_P]], table[:, [index.CID_Q, index.CZD_Q]]
        has_p, has_q = table[:, index.PD] != 0, table[:, index.QD] != 0
        differ = has_p & has_q & (np.abs(of_p - of_q) > 1e-12).any(axis=1)
        uneven = [
            column(loads, f"const_{part}_p_percent", 0)
            != column(loads, f"const_{part}_q_percent", 0)
            for part in "iz"
        ]
        refuse(
            self._net,
            "load",
            differ[self.rows(loads.bus)] & np.any(uneven, axis=0) & flag(loads, "in_service"),
            "its P and its Q depend on voltage in different ways",
            "Give const_z and const_i the same percentages for P and Q.",
        )
        current, impedance = np.where((has_q & ~has_p)[:, None], of_q, of_p).T
        return {"constant_current": current, "constant_impedance": impedance}
