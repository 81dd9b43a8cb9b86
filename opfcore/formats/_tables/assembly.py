"""Build a network from CSV tables, supplying what a feeder's table leaves unsaid."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from opfcore._support.errors import NetworkError
from opfcore._support.typing import Bools, Floats, Ints
from opfcore.formats._tables.columns import Columns
from opfcore.formats._tables.headers import BRANCH, BUS, GENERATOR, GENERATOR_FIELDS
from opfcore.formats._tables.settings import Settings
from opfcore.network import (
    PQ,
    PV,
    REFERENCE,
    Branches,
    Buses,
    Cost,
    Generators,
    Network,
    PolynomialCost,
)

#: The power base of tables that are wholly in ohms and watts, where it changes no result.
_DEFAULT_BASE_MVA = 10.0
_COST_FIELDS = ("c3", "c2", "c1", "c0")
_SOURCE = {"pg": 0, "qg": 0, "p_min": -np.inf, "p_max": np.inf, "q_min": -np.inf, "q_max": np.inf}


class Assembly:
    def __init__(self, tables: dict[str, Columns], settings: Settings) -> None:
        self._branch, self._bus = tables[BRANCH], tables.get(BUS)
        self._generator = tables.get(GENERATOR)
        self._settings = settings
        self._base_mva = settings.get("base_mva") or _DEFAULT_BASE_MVA
        self._buses = self._read_buses()

    def network(self, name: str) -> Network:
        branches = self._read_branches()
        self._add_receiving_end_loads(branches)
        units, costs = self._read_generators()
        self._buses = self._buses.replace(kind=self._kinds(branches, units))
        unfed = (self._buses.kind == REFERENCE) & ~np.isin(self._buses.number, units["bus"])
        sources = _SOURCE | {"bus": self._buses.number[unfed], "vg": self._buses.vm[unfed]}
        sources |= {"base_mva": self._base_mva, "in_service": 1}
        units["vg"] = self._set_points(units)
        with _located(self._generator or self._bus or self._branch):
            generators = Generators(
                **{
                    field: np.append(column, np.broadcast_to(sources[field], unfed.sum()))
                    for field, column in units.items()
                }
            )
        return Network(
            buses=self._buses,
            generators=generators,
            branches=branches,
            base_mva=self._base_mva,
            costs=None if costs is None else costs + [PolynomialCost([0])] * int(unfed.sum()),
            name=name,
        )

    def _read_buses(self) -> Buses:
        """A table without bus types may list only the buses that have a load."""
        ends = np.union1d(self._branch.whole("from_bus"), self._branch.whole("to_bus"))
        base_kv = self._settings.get("base_kv") or 0
        table = self._bus
        if table is None:
            return Buses(number=ends, kind=PQ, base_kv=base_kv)
        levels = table.plain("base_kv", base_kv, "kv")
        with _located(table):
            listed = Buses(
                number=table.whole("bus"),
                kind=table.plain("kind", PQ),
                **{field: table.power(field, 0) for field in ("pd", "qd", "gs", "bs")},
                vm=table.voltage("vm", 1, levels),
                va=table.angle("va", 0),
                base_kv=levels,
                vm_min=table.voltage("vm_min", 0.9, levels),
                vm_max=table.voltage("vm_max", 1.1, levels),
                area=table.plain("area", 1),
                zone=table.plain("zone", 1),
            )
        if "kind" in table or np.isin(ends, listed.number).all():
            return listed
        others = Buses(number=np.setdiff1d(ends, listed.number), kind=PQ, base_kv=base_kv)
        order = np.argsort(np.append(listed.number, others.number))
        return Buses(
            **{
                field: np.append(column, getattr(others, field))[order]
                for field, column in listed.columns().items()
            }
        )

    def _rows(self, table: Columns, field: str) -> Ints:
        numbers = table.whole(field)
        table.require(np.isin(numbers, self._buses.number), field, "a bus that the network has")
        return self._rows_of(numbers)

    def _rows_of(self, numbers: Floats | Ints) -> Ints:
        order = np.argsort(self._buses.number)
        return order[np.searchsorted(self._buses.number, numbers, sorter=order)]

    def _read_branches(self) -> Branches:
        table = self._branch
        sending, receiving = self._rows(table, "from_bus"), self._rows(table, "to_bus")
        base_kv = self._buses.base_kv[sending]
        base_ohm = base_kv**2 / self._base_mva
        r, x = table.impedance("r", base_ohm), table.impedance("x", base_ohm)
        units = {table.unit(field) or self._settings.get("impedance_unit") for field in "rx"}
        if units & {"ohm", "ohm_per_km"}:
            same_level = base_kv == self._buses.base_kv[receiving]
            remedy = "impedances in p.u., because ohms are ambiguous between two base voltages"
            table.require(same_level, "to_bus", remedy)
        if "b" in table and "half_b" in table:
            raise table.sheet.error("The table has both B and B/2. Remove one.")
        with _located(table):
            return Branches(
                from_bus=self._buses.number[sending],
                to_bus=self._buses.number[receiving],
                r=r,
                x=x,
                b=table.admittance("b", base_ohm) + 2 * table.admittance("half_b", base_ohm),
                g=table.admittance("g", base_ohm),
                **{field: table.rating(field, base_kv) for field in ("rate_a", "rate_b", "rate_c")},
                ratio=table.plain("ratio", 0, "pu"),
                shift=table.angle("shift", 0),
                in_service=self._closed(),
                angle_min=table.angle("angle_min", -360),
                angle_max=table.angle("angle_max", 360),
            )

    def _closed(self) -> Bools:
        table = self._branch
        ties: Bools = (table.flag("tie", 0) == 1) | table.ties
        closed: Bools = (table.flag("in_service", 1) == 1) & ~ties
        return closed

    def _add_receiving_end_loads(self, branches: Branches) -> None:
        table = self._branch
        pd, qd = table.power("pd", 0), table.power("qd", 0)
        loaded = np.flatnonzero((pd != 0) | (qd != 0))
        if not len(loaded):
            return
        for field, values in (("pd", pd), ("qd", qd)):
            table.require(np.isfinite(values), field, "a finite load")
        if self._buses.pd.any() or self._buses.qd.any():
            raise table.sheet.error("Both this table and the bus table give loads. Remove one set.")
        rows = self._rows_of(branches.to_bus[loaded])
        repeated = np.delete(loaded, np.unique(rows, return_index=True)[1])
        if len(repeated):
            raise table.sheet.error(
                f"An earlier row gives the load of bus {branches.to_bus[repeated[0]]} too. A row's "
                "load is that of its receiving bus: state each once.",
                int(repeated[0]),
            )
        self._buses = self._buses.replace(
            pd=np.bincount(rows, pd[loaded], len(self._buses)),
            qd=np.bincount(rows, qd[loaded], len(self._buses)),
        )

    def _read_generators(self) -> tuple[dict[str, Floats], list[Cost] | None]:
        """From their own table or, as in textbooks, from columns of the bus table."""
        table = self._generator
        if self._bus is not None and any(field in self._bus for field in GENERATOR_FIELDS):
            if table is not None:
                raise table.sheet.error("The bus table gives generators too. Remove one set.")
            table = self._bus
        if table is None:
            return {field: np.zeros(0) for field in ("bus", "vg", *_SOURCE)}, None
        base_kv = self._buses.base_kv[self._rows(table, "bus")]
        units = {
            "bus": table.whole("bus"),
            **{field: table.power(field, default) for field, default in _SOURCE.items()},
            "p_min": table.power("p_min", 0),
            "vg": table.voltage("vg", np.nan, base_kv),
            "base_mva": table.plain("machine_mva", self._base_mva, "mva"),
            "in_service": table.flag("in_service", 1),
        }
        kept = np.ones(len(table), dtype=bool)
        if table is self._bus:
            kept = np.isin(table.plain("kind", PQ), (PV, REFERENCE))
            kept |= (units["pg"] != 0) | (units["qg"] != 0) | (units["vg"] > 0)
            kept |= np.isfinite(units["p_max"]) & (units["p_max"] > 0)
        return {field: column[kept] for field, column in units.items()}, _costs(table, kept)

    def _set_points(self, units: dict[str, Floats]) -> Floats:
        return np.where(
            np.isnan(units["vg"]), self._buses.vm[self._rows_of(units["bus"])], units["vg"]
        )

    def _kinds(self, branches: Branches, units: dict[str, Floats]) -> Ints:
        kinds, numbers = self._buses.kind.copy(), self._buses.number
        if self._bus is None or "kind" not in self._bus:
            kinds[np.isin(numbers, units["bus"][units["vg"] > 0])] = PV
        elif (idle := (kinds == PV) & ~np.isin(numbers, units["bus"])).any():
            raise self._bus.sheet.error(
                f"Bus {numbers[idle][0]} is a PV bus without a generator. Give it one, or use "
                "MATPOWER's types: 1 for PQ, 2 for PV and 3 for the slack.",
                int(np.argmax(idle)),
            )
        elif (kinds == REFERENCE).sum() > max((kinds == PQ).sum(), 1):
            raise self._bus.sheet.error(
                "There are more slack buses than PQ buses. Use MATPOWER's types: 1 for PQ, 2 for "
                "PV and 3 for the slack."
            )
        source = self._settings.get("source_bus")
        if source is None and REFERENCE not in kinds:
            source = self._evident_source(branches)
        if source is not None:
            if source not in numbers:
                raise self._branch.sheet.error(f"The source bus, {source:g}, is on no branch.")
            kinds[numbers == source] = REFERENCE
        return kinds

    def _evident_source(self, branches: Branches) -> int:
        """The lowest-numbered bus, if it is the only one that no closed branch feeds."""
        closed = branches.in_service
        roots = np.setdiff1d(branches.from_bus[closed], branches.to_bus[closed])
        if roots.tolist() != [self._buses.number.min()]:
            raise self._branch.sheet.error(
                "It is not evident which bus is the source. Add a line such as 'Source bus: 1' "
                "above the header, or give the bus table a type column with 3 or 'slack' in it."
            )
        return int(roots[0])


def _costs(table: Columns, kept: Bools) -> list[Cost] | None:
    given = [field in table for field in _COST_FIELDS]
    if not any(given):
        return None
    if {table.unit(field) for field in ("pg", "p_min", "p_max")} & {"kw", "pu"}:
        raise table.sheet.error(
            "Costs are in $/h with P in MW. Give this table's powers in MW too."
        )
    columns = {field: table.plain(field, 0) for field in _COST_FIELDS[given.index(True) :]}
    for field, values in columns.items():
        table.require(np.abs(values) < 1e300, field, "a finite number")
    return [PolynomialCost(row) for row in np.column_stack([*columns.values()])[kept].tolist()]


@contextmanager
def _located(table: Columns) -> Iterator[None]:
    """Give an error about a row of the model the line of the row that it came from."""
    try:
        yield
    except NetworkError as error:
        own_row = error.table == table.sheet.kind and (error.row or 0) < len(table)
        raise table.sheet.error(str(error), error.row if own_row else None) from error
