"""The tables of a network: read-only columns with one entry per element, in the user's order."""

from collections.abc import Collection, Iterable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opfcore._support.errors import NetworkError, UnknownNameError
from opfcore._support.typing import Bools, Floats, Ints

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4

_LARGEST_EXACT_INTEGER = 2**53


class Table:
    """Columns of equal length. The first sets the length, and a single value fills a column."""

    # The instance's dictionary holds the columns and nothing else.
    __slots__ = ("__dict__", "__weakref__", "_labels")

    _labels: tuple[str, ...]
    _element: ClassVar[str]
    _labelled: ClassVar[bool] = False
    _whole: ClassVar[frozenset[str]]
    _unbounded: ClassVar[frozenset[str]]
    #: The columns that most networks leave alone, with their defaults. Files omit those.
    _optional: ClassVar[dict[str, float | bool]] = {}

    def _fill(self, **columns: ArrayLike) -> None:
        for name, values in columns.items():
            column = self._convert(name, values)
            column.flags.writeable = False
            vars(self)[name] = column

    def _convert(self, name: str, values: ArrayLike) -> NDArray[Any]:
        try:
            given = np.asarray(values)
            if given.dtype.kind not in "fiub":
                raise ValueError(given.dtype)
            length = len(self) if vars(self) else given.size
            if given.shape != (length,):
                given = np.broadcast_to(given, (length,))
            column = np.array(given, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise NetworkError(
                f"The {self._element} column {name!r} must be one real number per "
                f"{self._element}, or one for all.",
                table=self._element,
                field=name,
            ) from error
        if name in self._unbounded:
            self._require(~np.isnan(column), name, "Give a number, or Inf for no limit.", column)
        else:
            self._require(np.isfinite(column), name, "Give a finite number.", column)
        if name == "in_service":
            return column > 0
        if isinstance(self._optional.get(name), bool):
            self._require((column == 0) | (column == 1), name, "Give True or False.", column)
            return column > 0
        if name in self._whole:
            whole = (column == np.round(column)) & (np.abs(column) <= _LARGEST_EXACT_INTEGER)
            self._require(whole, name, "Give a whole number.", column)
            return column.astype(np.int64)
        return column

    def _check(self, changed: Collection[str]) -> None:
        """The table's own rules, as far as they concern these columns."""

    def _require(
        self, valid: Bools, field: str, remedy: str, column: NDArray[Any] | None = None
    ) -> None:
        """Raise an error that names the first element whose ``field`` is not valid."""
        if valid.all():
            return
        row = int(np.argmin(valid))
        value = (getattr(self, field) if column is None else column)[row].item()
        label = self._label(row)
        raise NetworkError(
            f"{label[0].upper()}{label[1:]} has {field} = {value:.10g}. {remedy}",
            table=self._element,
            row=row,
            field=field,
            value=value,
        )

    def _name_rows(self, labels: Iterable[str] | None) -> None:
        if labels is None:
            return
        given = (
            tuple(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else ()
        )
        if len(given) != len(self) or not all(isinstance(text, str) and text for text in given):
            raise NetworkError(
                f"labels must be one text for each {self._element}, or None.",
                table=self._element,
                field="labels",
            )
        object.__setattr__(self, "_labels", tuple(map(str, given)))

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The names by which results call the rows, or ``None`` if they go by their numbers.

        Generators and branches can have labels. Those from pandapower are a table and an index.

        >>> opfcore.Generators(bus=[1, 2], labels=["coal", "hydro"]).labels
        ('coal', 'hydro')
        """
        return getattr(self, "_labels", None)

    def _is_default(self, name: str) -> bool:
        """Whether a column is optional and holds its default in every row."""
        return name in self._optional and bool((vars(self)[name] == self._optional[name]).all())

    def _label(self, row: int) -> str:
        """How messages and results name the element in a row."""
        return self.labels[row] if self.labels else f"{self._element} {row + 1}"

    def columns(self) -> dict[str, NDArray[Any]]:
        """Every column by name.

        >>> opfcore.Generators(bus=[1, 2]).columns()["bus"]
        array([1, 2])
        """
        return dict(vars(self))

    def replace(self, **changes: Any) -> Self:
        """A copy with some columns changed.

        >>> opfcore.Generators(bus=[1, 2]).replace(vg=1.02).vg
        array([1.02, 1.02])
        """
        for name in changes:
            if name not in vars(self) and not (name == "labels" and self._labelled):
                raise UnknownNameError(f"{self._element} column", name, vars(self))
        if next(iter(vars(self))) in changes:
            # The first column sets the length, so every column is converted again.
            used = {name: vars(self)[name] for name in vars(self) if not self._is_default(name)}
            table = type(self)(**{**used, **changes})
        else:
            # The other columns are checked and read-only, so they can be shared.
            table = object.__new__(type(self))
            vars(table).update(vars(self))
            table._fill(**{name: changes[name] for name in changes if name != "labels"})
            table._check(changes)
            table._name_rows(changes.get("labels"))
        if self.labels and "labels" not in changes and len(table) == len(self):
            object.__setattr__(table, "_labels", self.labels)
        return table

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table) or type(other) is not type(self):
            return False
        return self.labels == other.labels and all(
            np.array_equal(column, vars(other)[name]) for name, column in vars(self).items()
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is read-only. Use replace({name}=...).")

    def __getstate__(self) -> tuple[dict[str, NDArray[Any]], tuple[str, ...] | None]:
        return self.columns(), self.labels

    def __setstate__(self, state: tuple[dict[str, ArrayLike], tuple[str, ...] | None]) -> None:
        self._fill(**state[0])
        self._name_rows(state[1])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} rows of {', '.join(vars(self))}>"


class Buses(Table):
    """The bus table.

    >>> opfcore.Buses(number=[1, 2], kind=[3, 1], pd=[0, 40], qd=[0, 10]).pd
    array([ 0., 40.])
    """

    _element = "bus"
    _whole = frozenset({"number", "kind", "area", "zone"})
    _unbounded = frozenset({"vm_min", "vm_max"})
    _optional: ClassVar[dict[str, float | bool]] = {
        "constant_current": 0.0,
        "constant_impedance": 0.0,
        "p_injected": 0.0,
        "q_injected": 0.0,
        "auxiliary": False,
    }

    number: Ints  #: The user's own number for the bus.
    kind: Ints  #: 1 for PQ, 2 for PV, 3 for a reference bus, 4 for isolated.
    pd: Floats  #: Active load, MW.
    qd: Floats  #: Reactive load, MVAr.
    gs: Floats  #: Shunt conductance, MW drawn at 1 p.u.
    bs: Floats  #: Shunt susceptance, MVAr injected at 1 p.u.
    vm: Floats  #: Voltage magnitude, p.u.: where a load flow starts.
    va: Floats  #: Voltage angle, degrees: where a load flow starts, and held at a reference bus.
    base_kv: Floats  #: Base voltage, kV, or 0 if unknown.
    vm_min: Floats  #: Lowest voltage allowed, p.u.
    vm_max: Floats  #: Highest voltage allowed, p.u.
    area: Ints  #: Area number, kept but not used.
    zone: Ints  #: Loss zone, kept but not used.
    constant_current: Floats  #: The share of ``pd`` and ``qd`` that is proportional to voltage.
    constant_impedance: Floats  #: The share that is proportional to the square of voltage.
    p_injected: Floats  #: Active power injected, MW, at any voltage and whatever the load model.
    q_injected: Floats  #: Reactive power injected in the same way, MVAr.
    auxiliary: Bools  #: Whether a converter added it. It is never a site and counts in no term.

    def __init__(
        self,
        *,
        number: ArrayLike,
        kind: ArrayLike,
        pd: ArrayLike = 0,
        qd: ArrayLike = 0,
        gs: ArrayLike = 0,
        bs: ArrayLike = 0,
        vm: ArrayLike = 1,
        va: ArrayLike = 0,
        base_kv: ArrayLike = 0,
        vm_min: ArrayLike = 0.9,
        vm_max: ArrayLike = 1.1,
        area: ArrayLike = 1,
        zone: ArrayLike = 1,
        constant_current: ArrayLike = 0,
        constant_impedance: ArrayLike = 0,
        p_injected: ArrayLike = 0,
        q_injected: ArrayLike = 0,
        auxiliary: ArrayLike = False,
    ) -> None:
        self._fill(number=number, kind=kind, pd=pd, qd=qd, gs=gs, bs=bs, vm=vm, va=va)
        self._fill(base_kv=base_kv, vm_min=vm_min, vm_max=vm_max, area=area, zone=zone)
        self._fill(constant_current=constant_current, constant_impedance=constant_impedance)
        self._fill(p_injected=p_injected, q_injected=q_injected, auxiliary=auxiliary)
        self._check(vars(self))

    def _check(self, changed: Collection[str]) -> None:
        if "kind" in changed:
            self._require(
                (self.kind >= PQ) & (self.kind <= ISOLATED),
                "kind",
                "Use 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated).",
            )
        if "number" in changed:
            first = np.zeros(len(self), dtype=bool)
            first[np.unique(self.number, return_index=True)[1]] = True
            remedy = "An earlier bus has it too: give each bus its own number."
            self._require(first, "number", remedy)
        if "constant_current" in changed or "constant_impedance" in changed:
            for share in ("constant_current", "constant_impedance"):
                valid = (vars(self)[share] >= 0) & (vars(self)[share] <= 1)
                self._require(valid, share, "Give a share of the load, from 0 to 1.")
            self._require(
                self.constant_current + self.constant_impedance <= 1 + 1e-12,
                "constant_impedance",
                "With constant_current it is more than the whole load: their sum is at most 1.",
            )

    def _voltage_dependent(self) -> Bools:
        """Whether each bus's load is other than constant power."""
        return self.constant_current + self.constant_impedance > 0

    def _label(self, row: int) -> str:
        return f"bus {self.number[row]}" if vars(self) else f"row {row + 1} of the bus table"


class Generators(Table):
    """The generator table. Generators are numbered from 1 in this order.

    >>> len(opfcore.Generators(bus=[1], vg=1.02, p_max=100))
    1
    """

    _element = "generator"
    _labelled = True
    _whole = frozenset({"bus"})
    _unbounded = frozenset({"p_min", "p_max", "q_min", "q_max", "ramp"})
    _optional: ClassVar[dict[str, float | bool]] = {"ramp": np.inf}

    bus: Ints  #: The number of its bus.
    pg: Floats  #: Active output, MW.
    qg: Floats  #: Reactive output, MVAr. A load flow uses it at PQ buses only.
    vg: Floats  #: Voltage set point, p.u.
    p_min: Floats  #: Least active output, MW.
    p_max: Floats  #: Greatest active output, MW.
    q_min: Floats  #: Least reactive output, MVAr.
    q_max: Floats  #: Greatest reactive output, MVAr.
    base_mva: Floats  #: The machine's own base, kept but not used.
    in_service: Bools  #: Whether it runs.
    ramp: Floats  #: How fast its output may change between periods, MW per hour.

    def __init__(
        self,
        *,
        bus: ArrayLike,
        pg: ArrayLike = 0,
        qg: ArrayLike = 0,
        vg: ArrayLike = 1,
        p_min: ArrayLike = 0,
        p_max: ArrayLike = np.inf,
        q_min: ArrayLike = -np.inf,
        q_max: ArrayLike = np.inf,
        base_mva: ArrayLike = 100,
        in_service: ArrayLike = True,
        ramp: ArrayLike = np.inf,
        labels: Iterable[str] | None = None,
    ) -> None:
        self._fill(bus=bus, pg=pg, qg=qg, vg=vg, p_min=p_min, p_max=p_max, q_min=q_min)
        self._fill(q_max=q_max, base_mva=base_mva, in_service=in_service, ramp=ramp)
        self._check(vars(self))
        self._name_rows(labels)

    def _check(self, changed: Collection[str]) -> None:
        if "ramp" in changed:
            self._require(self.ramp > 0, "ramp", "Give MW per hour above 0, or Inf for no limit.")

    def replace(self, **changes: Any) -> Self:
        """A copy with some columns changed.

        If the number of generators changes, the ramps are kept only if ``ramp`` is given or the
        new generators come last.

        >>> opfcore.Generators(bus=[1, 2]).replace(ramp=[30, 60]).ramp
        array([30., 60.])
        """
        buses = np.asarray(changes.get("bus"), dtype=object)
        if buses.ndim == 1 and len(buses) != len(self) and "ramp" not in changes:
            # Programs that do not know this column must still be able to add a generator.
            changes["ramp"] = ramp = np.full(len(buses), np.inf)
            if np.array_equal(buses[: len(self)], self.bus):
                ramp[: len(self)] = self.ramp
        return super().replace(**changes)

    def _label(self, row: int) -> str:
        return super()._label(row) + (f" at bus {self.bus[row]}" if vars(self) else "")


class _Links(Table):
    """Elements that join two buses."""

    _whole = frozenset({"from_bus", "to_bus"})

    from_bus: Ints  #: The number of the bus at one end.
    to_bus: Ints  #: The number of the bus at the other.
    in_service: Bools  #: Whether it is closed.

    def _label(self, row: int) -> str:
        if self.labels or "to_bus" not in vars(self):
            return super()._label(row)
        return f"{super()._label(row)} ({self.from_bus[row]}-{self.to_bus[row]})"


class Branches(_Links):
    """The table of lines and transformers. Branches are numbered from 1 in this order.

    Each is a pi section behind an ideal transformer on its from side, as in MATPOWER.

    >>> opfcore.Branches(from_bus=[1], to_bus=[2], r=0.01, x=0.1).in_service
    array([ True])
    """

    _element = "branch"
    _labelled = True
    _unbounded = frozenset({"rate_a", "rate_b", "rate_c", "angle_min", "angle_max"})
    _optional: ClassVar[dict[str, float | bool]] = {"switchable": True, "current_limited": False}

    r: Floats  #: Series resistance, p.u.
    x: Floats  #: Series reactance, p.u.
    b: Floats  #: Total charging susceptance, p.u.
    g: Floats  #: Total shunt conductance, p.u.
    rate_a: Floats  #: Normal rating, MVA. 0 means no limit.
    rate_b: Floats  #: Short-term rating, MVA.
    rate_c: Floats  #: Emergency rating, MVA.
    ratio: Floats  #: Off-nominal turns ratio. 0 marks a line and acts as 1.
    shift: Floats  #: Phase shift, degrees. Positive delays the to side.
    angle_min: Floats  #: Least angle of the from bus over the to bus, degrees.
    angle_max: Floats  #: Greatest such angle. There is no limit from 360 on, or if both are 0.
    switchable: Bools  #: Whether a feeder plan may open or close it.
    #: Whether its ratings limit the current: a rating is then the MVA at a voltage of 1 p.u.
    current_limited: Bools

    def __init__(
        self,
        *,
        from_bus: ArrayLike,
        to_bus: ArrayLike,
        r: ArrayLike,
        x: ArrayLike,
        b: ArrayLike = 0,
        g: ArrayLike = 0,
        rate_a: ArrayLike = 0,
        rate_b: ArrayLike = 0,
        rate_c: ArrayLike = 0,
        ratio: ArrayLike = 0,
        shift: ArrayLike = 0,
        in_service: ArrayLike = True,
        angle_min: ArrayLike = -360,
        angle_max: ArrayLike = 360,
        switchable: ArrayLike = True,
        current_limited: ArrayLike = False,
        labels: Iterable[str] | None = None,
    ) -> None:
        self._fill(from_bus=from_bus, to_bus=to_bus, r=r, x=x, b=b, g=g)
        self._fill(rate_a=rate_a, rate_b=rate_b, rate_c=rate_c, ratio=ratio, shift=shift)
        self._fill(in_service=in_service, angle_min=angle_min, angle_max=angle_max)
        self._fill(switchable=switchable, current_limited=current_limited)
        self._name_rows(labels)
        self._check(vars(self))

    def _check(self, changed: Collection[str]) -> None:
        if "from_bus" in changed or "to_bus" in changed:
            self._require(self.from_bus != self.to_bus, "to_bus", "Join two different buses.")
        if "r" in changed or "x" in changed or "in_service" in changed:
            self._require(
                (np.hypot(self.r, self.x) > 1e-150) | ~self.in_service,
                "x",
                "With r = 0 too it has no impedance: merge its buses or give it a small reactance.",
            )
        if "ratio" in changed:
            self._require(self.ratio >= 0, "ratio", "Give a positive ratio, or 0 for a line.")
        for rating in ("rate_a", "rate_b", "rate_c"):
            if rating in changed:
                self._require(vars(self)[rating] >= 0, rating, "Give MVA, or 0 for no limit.")


class DcLines(_Links):
    """The table of DC lines, each modelled as fixed injections at its two ends.

    >>> opfcore.DcLines(from_bus=[1], to_bus=[2], p_from=10, p_to=9.5).p_to
    array([9.5])
    """

    _element = "DC line"
    _unbounded = frozenset()

    p_from: Floats  #: Active power drawn from the from bus, MW.
    p_to: Floats  #: Active power delivered to the to bus, MW.
    q_from: Floats  #: Reactive power injected into the from bus, MVAr.
    q_to: Floats  #: Reactive power injected into the to bus, MVAr.

    def __init__(
        self,
        *,
        from_bus: ArrayLike = (),
        to_bus: ArrayLike = (),
        p_from: ArrayLike = 0,
        p_to: ArrayLike = 0,
        q_from: ArrayLike = 0,
        q_to: ArrayLike = 0,
        in_service: ArrayLike = True,
    ) -> None:
        self._fill(from_bus=from_bus, to_bus=to_bus, p_from=p_from, p_to=p_to)
        self._fill(q_from=q_from, q_to=q_to, in_service=in_service)
