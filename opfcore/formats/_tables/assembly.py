"""Build a network from tables, supplying what a feeder's table leaves unsaid."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError
from opfcore._support.typing import Bools, Floats, Ints
from opfcore.formats._tables.branches import branch_columns
from opfcore.formats._tables.bus_types import read_kinds
from opfcore.formats._tables.columns import Columns
from opfcore.formats._tables.headers import BRANCH, BUS, GENERATOR, GENERATOR_FIELDS
from opfcore.formats._tables.loads import add_loads, net_injections, settle_cap
from opfcore.formats._tables.roles import holds_ties
from opfcore.formats._tables.settings import Settings
from opfcore.formats._tables.table import Guess, Notes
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
    def __init__(self, tables: dict[str, list[Columns]], settings: Settings, notes: Notes) -> None:
        self._branch_tables, self._branch = tables[BRANCH], tables[BRANCH][0]
        self._bus, self._more_buses = next(iter(tables[BUS]), None), tables[BUS][1:]
        self._generator = next(iter(tables[GENERATOR]), None)
        self._settings, self._notes = settings, notes
        self._base_mva = settings.get("base_mva") or _DEFAULT_BASE_MVA
        self._buses = self._read_buses()

    def network(self, name: str) -> Network:
        branches = self._read_branches()
        additions = [(table, "to_bus") for table in self._branch_tables]
        additions += [(table, "bus") for table in self._more_buses]
        for table, field in additions:
            self._buses = add_loads(self._buses, table, self._rows(table, field), self._notes)
        self._apply_types()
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
            unmodelled=self._notes.unmodelled,
        )

    def _read_buses(self) -> Buses:
        """A table without bus types may list only the buses that have a load."""
        columns = [t.whole(end) for t in self._branch_tables for end in ("from_bus", "to_bus")]
        ends = np.unique(np.concatenate(columns))
        base_kv = self._settings.get("base_kv") or 0
        table = self._bus
        if table is None:
            return Buses(number=ends, kind=PQ, base_kv=base_kv)
        levels = table.plain("base_kv", base_kv, "kv")
        vm = table.voltage("vm", 1, levels)
        with _located(table):
            listed_buses = Buses(
                number=table.whole("bus"),
                kind=PQ,
                **{f: table.power(f, 0) for f in ("pd", "qd", "gs", "bs", "q_injected")},
                vm=np.where(vm == 0, 1, vm),  # Books write 0 for a voltage that is to be found.
                va=table.angle("va", 0),
                base_kv=levels,
                vm_min=table.voltage("vm_min", 0.9, levels),
                vm_max=table.voltage("vm_max", 1.1, levels),
                area=table.plain("area", 1),
                zone=table.plain("zone", 1),
            )
        if "kind" in table or np.isin(ends, listed_buses.number).all():
            return listed_buses
        others = Buses(number=np.setdiff1d(ends, listed_buses.number), kind=PQ, base_kv=base_kv)
        order = np.argsort(np.append(listed_buses.number, others.number))
        return Buses(
            **{
                field: np.append(column, getattr(others, field))[order]
                for field, column in listed_buses.columns().items()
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
        parts = []
        for table in self._branch_tables:
            settle_cap(table, self._notes)
            ends = np.array([self._rows(table, "from_bus"), self._rows(table, "to_bus")])
            if table is not self._branch and holds_ties(table.table):
                table.ties[:] = True
            base_kv = self._buses.base_kv[ends]
            columns = branch_columns(table, base_kv, self._base_mva, self._settings, self._notes)
            sending, receiving = self._buses.number[ends]
            with _located(table):
                parts.append(Branches(from_bus=sending, to_bus=receiving, **columns).columns())
        return Branches(**{f: np.concatenate([part[f] for part in parts]) for f in parts[0]})

    def _apply_types(self) -> None:
        """Read the bus table's types, and turn its net injections at PQ buses into loads."""
        table, buses = self._bus, self._buses
        if table is None:
            return
        rows = self._rows(table, "bus")
        p_net, q_net = net_injections(table)
        fed = (table.power("pg", 0) != 0) | (p_net > 0) | (buses.vm[rows] > 1)
        if self._generator is not None:
            fed = np.isin(buses.number[rows], self._generator.whole("bus"))
        loaded = (buses.pd[rows] != 0) | (p_net < 0)
        kinds, pd, qd = np.full(len(buses), float(PQ)), buses.pd.copy(), buses.qd.copy()
        kinds[rows] = read_kinds(table, self._settings, loaded, fed)
        drawn = ~np.isin(kinds[rows], (PV, REFERENCE))
        pd[rows] -= p_net * drawn
        qd[rows] -= q_net * drawn
        with _located(table):
            self._buses = buses.replace(kind=kinds, pd=pd, qd=qd)

    def _read_generators(self) -> tuple[dict[str, Floats], list[Cost] | None]:
        """From their own table or, as in textbooks, from columns of the bus table."""
        table = self._generator
        if self._bus is not None and any(f in self._bus for f in GENERATOR_FIELDS | {"p_net"}):
            if table is not None:
                raise table.table.error("The bus table gives generators too. Remove one set.")
            table = self._bus
        if table is None:
            return {field: np.zeros(0) for field in ("bus", "vg", *_SOURCE)}, None
        rows = self._rows(table, "bus")
        units = {
            "bus": table.whole("bus"),
            **{field: table.power(field, default) for field, default in _SOURCE.items()},
            "p_min": table.power("p_min", 0),
            "vg": table.voltage("vg", np.nan, self._buses.base_kv[rows]),
            "base_mva": table.plain("machine_mva", self._base_mva, "mva"),
            "in_service": table.flag("in_service", 1),
        }
        kept = (
            self._bus_units(table, units, rows) if table is self._bus else np.ones(len(table), bool)
        )
        return {field: column[kept] for field, column in units.items()}, _costs(table, kept)

    def _bus_units(self, table: Columns, units: dict[str, Floats], rows: Ints) -> Bools:
        """Which rows of the bus table have a generator."""
        controlled = np.isin(self._buses.kind[rows], (PV, REFERENCE))
        if "p_net" in table:
            units["pg"] += table.power("p_net", 0) * controlled
            units["p_min"] = np.minimum(units["p_min"], units["pg"])
        # Books write 0 for both limits where there are none. No unit could hold a voltage so.
        unlimited = controlled & (units["q_min"] == 0) & (units["q_max"] == 0)
        units["q_min"][unlimited], units["q_max"][unlimited] = -np.inf, np.inf
        kept: Bools = controlled | (units["pg"] != 0) | (units["qg"] != 0) | (units["vg"] > 0)
        kept |= np.isfinite(units["p_max"]) & (units["p_max"] > 0)
        if "kind" not in table and "vg" not in table:
            self._infer_set_points(table, units, rows)
        return kept

    def _infer_set_points(self, table: Columns, units: dict[str, Floats], rows: Ints) -> None:
        """Where the others start at 1 p.u., a generator's own voltage is its set point."""
        vm, not_first = self._buses.vm[rows], units["bus"] != units["bus"].min()
        stated = not_first & (vm != 1) & (units["pg"] != 0)
        if not stated.any():
            return
        buses = listed(units["bus"][stated].astype(int))
        sentence = f"The generation at bus {buses} holds no voltage, since the table has no types."
        if (vm[not_first & ~stated] == 1).all() and not units["qg"][stated].any():
            units["vg"][stated] = vm[stated]
            sentence = (
                f"The table has no types. Bus {buses} has generation and a voltage, so is PV."
            )
        self._notes.readings.append((table.table, f"{sentence} A type column would settle it."))

    def _set_points(self, units: dict[str, Floats]) -> Floats:
        return np.where(units["vg"] > 0, units["vg"], self._buses.vm[self._rows_of(units["bus"])])

    def _kinds(self, branches: Branches, units: dict[str, Floats]) -> Ints:
        kinds, numbers = self._buses.kind.copy(), self._buses.number
        if self._bus is None or "kind" not in self._bus:
            kinds[np.isin(numbers, units["bus"][units["vg"] > 0])] = PV
        elif (idle := (kinds == PV) & ~np.isin(numbers, units["bus"])).any():
            raise self._bus.table.error(
                f"Bus {numbers[idle][0]} is a PV bus without a generator. Give it one. If the "
                "types are not MATPOWER's (1 for PQ, 2 for PV, 3 for the slack), state bus_types.",
                int(np.argmax(idle)),
            )
        source = self._settings.get("source_bus")
        if source is None and REFERENCE not in kinds:
            source = self._evident_source(branches)
        if source is not None:
            if source not in numbers:
                raise self._branch.table.error(f"The source bus, {source:g}, is on no branch.")
            kinds[numbers == source] = REFERENCE
        return kinds

    def _evident_source(self, branches: Branches) -> int:
        """The lowest-numbered bus, if it is the only one that no closed branch feeds."""
        closed, lowest = branches.in_service, self._buses.number.min()
        roots = np.setdiff1d(branches.from_bus[closed], branches.to_bus[closed]).tolist()
        if roots != [lowest]:
            guess = Guess(
                str(lowest), f"Bus {lowest} has the lowest number, as sources usually do."
            )
            if len(roots) == 1 and self._buses.pd[self._buses.number == lowest].any():
                guess = Guess(
                    str(roots[0]), f"Bus {roots[0]} is the only one that no branch feeds."
                )
            raise self._branch.table.missing(
                "source_bus",
                "It is not evident which bus is the source. Add a line such as 'Source bus: 1' "
                "above the header, or give the bus table a type column with 'slack' in it.",
                guess,
            )
        return int(roots[0])


def _costs(table: Columns, kept: Bools) -> list[Cost] | None:
    given = [field in table for field in _COST_FIELDS]
    if not any(given):
        return None
    if {table.unit(field) for field in ("pg", "p_min", "p_max")} & {"watt", "kw", "pu"}:
        raise table.table.error(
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
        own_row = error.table == table.table.kind and (error.row or 0) < len(table)
        raise table.table.error(str(error), error.row if own_row else None) from error
