"""The network model."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np

from opfcore._support.checks import finite_number, positive_number, whole_number
from opfcore._support.errors import InputError, NetworkError, UnknownNameError
from opfcore._support.frames import to_frame
from opfcore._support.html import Columns, card
from opfcore._support.typing import Floats, Ints
from opfcore.network._costs import Cost
from opfcore.network._stores import IDLE_STORAGE, Stores
from opfcore.network._tables import Branches, Buses, DcLines, Generators, Table

if TYPE_CHECKING:
    from pandas import DataFrame

_Derived = TypeVar("_Derived")
_BUS_COLUMNS = {"number", "bus", "from_bus", "to_bus"}


@dataclass(frozen=True, kw_only=True, repr=False)
class Network:
    """A balanced AC network, validated and immutable, in MW, MVAr and the user's bus numbers.

    >>> network = opfcore.Network(
    ...     buses=opfcore.Buses(number=[1, 2], kind=[3, 1], pd=[0, 40]),
    ...     generators=opfcore.Generators(bus=[1]),
    ...     branches=opfcore.Branches(from_bus=[1], to_bus=[2], r=0.01, x=0.1),
    ... )
    >>> heavier = network.replace(buses=network.buses.replace(pd=[0, 60]))
    """

    #: The bus table.
    buses: Buses
    #: The generator table.
    generators: Generators
    #: The table of lines and transformers.
    branches: Branches
    #: The power base of the per-unit system, MVA.
    base_mva: float = 100.0
    #: One cost curve per generator, or ``None``.
    costs: Sequence[Cost] | None = None
    #: One cost curve per generator for its reactive output in MVAr, or ``None``.
    reactive_costs: Sequence[Cost] | None = None
    #: The table of DC lines, by default empty.
    dc_lines: DcLines = field(default_factory=DcLines)
    #: The table of stores of energy, by default empty.
    storage: Stores = field(default_factory=Stores)
    #: A label for reports and messages.
    name: str = "network"
    #: Data in the source that could change an optimal power flow and that the model leaves out,
    #: one sentence each. Stating a problem on the network warns of them.
    unmodelled: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name, kind in TABLES.items():
            if not isinstance(getattr(self, name), kind):
                raise NetworkError(f"{name} must be an opfcore.{kind.__name__} table.")
        vars(self).update(
            base_mva=positive_number("base_mva", self.base_mva),
            costs=None if self.costs is None else tuple(self.costs),
            reactive_costs=None if self.reactive_costs is None else tuple(self.reactive_costs),
            unmodelled=tuple(self.unmodelled),
            _cache={},
        )
        if not len(self.buses):
            raise NetworkError("The network has no buses. Give it at least a reference bus.")
        for units in (self.generators, self.storage):
            self._require_known_buses(units, "bus")
        for links in (self.branches, self.dc_lines):
            self._require_known_buses(links, "from_bus")
            self._require_known_buses(links, "to_bus")
        for name, costs in (("costs", self.costs), ("reactive_costs", self.reactive_costs)):
            if costs is not None and (
                len(costs) != len(self.generators)
                or not all(isinstance(cost, Cost) for cost in costs)
            ):
                raise NetworkError(
                    f"There are {len(self.generators)} generators and {len(costs)} {name}. "
                    "Give each generator one PolynomialCost or PiecewiseCost."
                )

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed.

        >>> network = opfcore.study("ieee30/cost").problem.network
        >>> network.replace(name="winter").name
        'winter'
        """
        if changes and all(self._has_same_ends(name, table) for name, table in changes.items()):
            # No check of the whole network can fail, and audits make many such copies.
            copy = object.__new__(type(self))
            vars(copy).update(vars(self), **changes)
            vars(copy)["_cache"] = {_rows_by_number: self._derived(_rows_by_number)}
            return copy
        known = [entry.name for entry in dataclasses.fields(self)]
        for name in changes:
            if name not in known:
                raise UnknownNameError("network field", name, known)
        generators = changes.get("generators")
        resized = isinstance(generators, Generators) and len(generators) != len(self.generators)
        if resized and self.reactive_costs is not None and "reactive_costs" not in changes:
            # Programs that do not know this field must still be able to add a generator.
            note = "The reactive power costs are left out, since the generators were changed."
            notes = [*changes.get("unmodelled", self.unmodelled), note]
            changes |= {"reactive_costs": None, "unmodelled": notes}
        return dataclasses.replace(self, **changes)

    def _has_same_ends(self, name: str, table: object) -> bool:
        """Whether ``table`` shares its columns of bus numbers with this network's of that name."""
        if type(self) is not Network or type(table) is not TABLES.get(name):
            return False
        own = vars(getattr(self, name))
        return all(vars(table)[column] is own[column] for column in _BUS_COLUMNS & own.keys())

    def with_outage(self, *branches: int) -> Self:
        """A copy with these branches, numbered from 1, out of service.

        >>> network = opfcore.study("ieee30/cost").problem.network
        >>> network.with_outage(2).branches.in_service[:3].tolist()
        [True, False, True]
        """
        in_service = self.branches.in_service.copy()
        in_service[[self._branch_row(branch) for branch in branches]] = False
        return self.replace(branches=self.branches.replace(in_service=in_service))

    def with_dg(self, bus: int, mw: float, mvar: float = 0.0) -> Self:
        """A copy with a fixed distributed generator.

        Its output is taken off the bus's load. If that load depends on voltage, the output is
        added to ``p_injected`` and ``q_injected`` instead, so that it stays constant.

        >>> network = opfcore.study("ieee30/cost").problem.network
        >>> print(network.buses.pd[-1], network.with_dg(30, mw=5).buses.pd[-1])
        10.6 5.6
        """
        here = np.arange(len(self.buses)) == self._bus_row(bus)
        return self._with_injection(
            np.where(here, finite_number("mw", mw), 0.0),
            np.where(here, finite_number("mvar", mvar), 0.0),
        )

    def _with_injection(self, mw: Floats, mvar: Floats) -> Self:
        """A copy in which each bus is given this much more constant power."""
        buses = self.buses
        apart = buses._voltage_dependent()
        return self.replace(
            buses=buses.replace(
                pd=buses.pd - np.where(apart, 0.0, mw),
                qd=buses.qd - np.where(apart, 0.0, mvar),
                p_injected=buses.p_injected + np.where(apart, mw, 0.0),
                q_injected=buses.q_injected + np.where(apart, mvar, 0.0),
            )
        )

    def to_pandas(self, table: str = "buses") -> "DataFrame":
        """The table ``"buses"``, ``"generators"``, ``"branches"``, ``"dc_lines"`` or ``"storage"``.

        >>> network = opfcore.study("ieee30/cost").problem.network
        >>> network.to_pandas("generators")["bus"].tolist()
        [1, 2, 5, 8, 11, 13]
        """
        return to_frame(self._tables(), table)

    def _left_out_of_one_period(self) -> list[str]:
        """``unmodelled``, and what only a problem with periods can use."""
        return [*self.unmodelled, *[IDLE_STORAGE] * bool(self.storage._working().any())]

    def _derived(self, build: Callable[["Network"], _Derived]) -> _Derived:
        """``build(self)``, computed once: the network cannot change."""
        cache = vars(self)["_cache"]
        if build not in cache:
            cache[build] = build(self)
        return cast("_Derived", cache[build])

    def _bus_rows(self, numbers: Ints) -> Ints:
        """The rows of buses that are known to exist."""
        order = self._derived(_rows_by_number)
        return order[np.searchsorted(self.buses.number, numbers, sorter=order) % len(order)]

    def _bus_row(self, number: object) -> int:
        """The row of a bus that a user named."""
        wanted = whole_number("A bus number", number)
        row = int((self.buses.number == max(min(wanted, 10**18), -(10**18))).argmax())
        if self.buses.number.item(row) != wanted:
            row = int(np.argmin(np.abs(self.buses.number - float(np.clip(wanted, -1e18, 1e18)))))
            raise InputError(
                f"{self.name} has no bus {wanted}. The nearest is bus {self.buses.number[row]}."
            )
        return row

    def _branch_row(self, number: object) -> int:
        return self._numbered_row(self.branches, number)

    def _generator_row(self, number: object) -> int:
        return self._numbered_row(self.generators, number)

    def _numbered_row(self, table: Table, number: object) -> int:
        wanted = whole_number(f"A {table._element} number", number)
        if not 1 <= wanted <= len(table):
            raise InputError(
                f"{self.name} has no {table._element} {wanted}. They are numbered from 1 to "
                f"{len(table)} in file order."
            )
        return wanted - 1

    def _require_known_buses(self, table: Table, column: str) -> None:
        numbers = getattr(table, column)
        known = self.buses.number[self._bus_rows(numbers)] == numbers
        table._require(known, column, "The bus table has no such bus: add it or mend the number.")

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": {}}

    def _tables(self) -> dict[str, Columns]:
        tables: dict[str, Columns] = {"buses": self.buses.columns()}
        for name in ("generators", "branches", "dc_lines", *["storage"] * bool(len(self.storage))):
            table = getattr(self, name)
            tables[name] = {table._element: np.arange(1, len(table) + 1), **table.columns()}
            if table.labels:
                tables[name] = {**tables[name], "label": list(table.labels)}
        return tables

    def _repr_html_(self) -> str:
        facts = {
            "base, MVA": self.base_mva,
            "load, MW": self.buses.pd.sum(),
            "load, MVAr": self.buses.qd.sum(),
        }
        return card(f"Network {self.name}", facts, self._tables(), self.unmodelled)

    def __repr__(self) -> str:
        return (
            f"<Network {self.name}: {len(self.buses)} buses, {len(self.generators)} generators, "
            f"{len(self.branches)} branches, {self.buses.pd.sum():.6g} MW of load>"
        )


TABLES = {
    "buses": Buses,
    "generators": Generators,
    "branches": Branches,
    "dc_lines": DcLines,
    "storage": Stores,
}


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(
            f"Expected a Network, not a {type(network).__name__}. Get one from opfcore.load_case, "
            "from_pypower or from_pandapower."
        )


def _rows_by_number(network: Network) -> Ints:
    return np.argsort(network.buses.number)
