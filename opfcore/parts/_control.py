"""What a control declares: its variables, where it may stand, and its effects on the network."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

from opfcore._support.checks import finite_number, whole_number
from opfcore._support.errors import InputError
from opfcore.network import REFERENCE, Branches, Buses, Network

#: A bus or branch number, ``"6-9"`` for a branch, a list of either, ``"any"`` or ``"all"``.
Sites: TypeAlias = int | str | Sequence[int | str]


@dataclass(frozen=True)
class Variable:
    """One number that a control lets the solver choose, from ``lower`` to ``upper``.

    With a ``step`` it takes only the values ``lower + k * step``, and with ``sizes`` only those.
    The units ``"MW"``, ``"MVAr"``, ``"MVA"`` and ``"degrees"`` are converted to per unit when a
    limit is judged. ``name`` tells the variables of one control apart in tables. In a problem
    with periods, a variable with ``per_period`` is chosen anew for each.

    >>> opfcore.controls.Variable(0, 5, step=0.5, unit="MW").upper
    5
    """

    lower: float
    upper: float
    _: KW_ONLY
    step: float = 0.0
    sizes: Sequence[float] = ()
    unit: str = ""
    name: str = ""
    per_period: bool = False

    def _check(self, label: str) -> None:
        lower = finite_number(f"The lower bound of {label}", self.lower)
        upper = finite_number(f"The upper bound of {label}", self.upper)
        step = finite_number(f"The step of {label}", self.step, 0)
        if lower > upper:
            raise InputError(
                f"The bounds of {label} are crossed: lower is {lower:g} and upper {upper:g}. "
                "Swap them."
            )
        for size in self.sizes:
            finite_number(f"Each size of {label}", size, lower, upper)
        if step and len(self.sizes):
            raise InputError(f"There is both a step and a list of sizes for {label}. Give one.")

    def _one_pu(self, base_mva: float) -> float:
        if self.unit in ("MW", "MVAr", "MVA"):
            return base_mva
        return math.degrees(1) if self.unit == "degrees" else 1.0


@dataclass(frozen=True, kw_only=True)
class Effect:
    """What a control does to one bus or one branch, by default the one at which it stands.

    Injections and shunts are added to the network's. The other values replace the network's own.

    >>> opfcore.controls.Effect(mw=-2.0, mvar=-0.5).mw  # a load
    -2.0
    """

    #: Active power injected at any voltage, MW.
    mw: float | None = None
    #: Reactive power injected at any voltage, MVAr.
    mvar: float | None = None
    #: Shunt conductance, as MW drawn at 1 p.u.
    gs: float | None = None
    #: Shunt susceptance, as MVAr injected at 1 p.u.
    bs: float | None = None
    #: The voltage that a feeder's substation holds, p.u.
    vg: float | None = None
    #: The branch's series resistance, p.u.
    r: float | None = None
    #: The branch's series reactance, p.u.
    x: float | None = None
    #: The branch's turns ratio.
    ratio: float | None = None
    #: The branch's phase shift, degrees.
    shift: float | None = None
    #: The number of the bus that is affected, if the control does not stand at it.
    bus: int | None = None
    #: The number of the branch that is affected, if the control does not stand on it.
    branch: int | None = None


@dataclass(frozen=True, kw_only=True)
class LoadEffect(Effect):
    """More load, which depends on the voltage as the bus's own does. Only kernels take it."""

    pd: float | None = None
    qd: float | None = None


class Store(NamedTuple):
    """What ties the periods of a device whose variables are MWh of capacity, MW and MVAr."""

    charge_mw: float
    discharge_mw: float
    c_rate: float | None
    charge_efficiency: float
    discharge_efficiency: float
    converter_r: float
    mva: float | None
    #: Shares of the capacity.
    start: float
    end: float
    least: float


class Site:
    """The bus or branch at which a control stands.

    It has the columns of its table as attributes, such as ``site.pd`` for a bus or ``site.x`` for a
    branch. ``site.number`` is its number, and ``site.network`` the whole network.

    >>> network = opfcore.study("ieee30/cost").problem.network
    >>> opfcore.controls.Site(network, network.branches, 0).to_bus
    2
    """

    def __init__(self, network: Network, table: Buses | Branches | None, row: int) -> None:
        self.network, self._table, self._row = network, table, row

    @property
    def generating(self) -> bool:
        """Whether a generator in service stands at the bus."""
        generators = self.network.generators
        return bool((generators.bus[generators.in_service] == self.number).any())

    def __getattr__(self, name: str) -> Any:
        table = vars(self).get("_table")
        if table is not None and name in vars(table):
            return getattr(table, name).item(self._row)
        if table is not None and name == "number":
            return self._row + 1
        raise AttributeError(f"A control's site has no column {name!r}.")

    def __str__(self) -> str:
        return "the network" if self._table is None else self._table._label(self._row)


@dataclass(frozen=True)
class Control(ABC):
    """A device whose setting, and perhaps whose site, the solver chooses.

    To write your own, make a frozen dataclass of this. Give it a field named ``bus`` or ``branch``,
    a ``key``, and the methods :meth:`variables` and :meth:`effects`. That field may hold:

    - a number, or for a branch its two buses as in ``"6-9"``: the device stands there;
    - a list of those: the solver puts ``count`` devices at different sites from the list;
    - ``"any"``: the solver puts ``count`` devices at any sites that suit them;
    - ``"all"``: one device stands at every site that suits it.

    >>> opfcore.controls.SVC("any", -10, 10, count=2).key
    'svc'
    """

    #: The entry of a result's ``controls`` that lists the settings of such devices.
    key: ClassVar[str]
    #: What tables and messages call the device. The default is the key.
    label: ClassVar[str] = ""

    # Kinds of control are listed in this order, and then as the user first names them.
    _rank: ClassVar[float] = math.inf
    # Whether its entries in ``controls`` begin with the site even where that is given.
    _names_site: ClassVar[bool] = False
    # Whether an optimal power flow lists its key even without such a device.
    _always_listed: ClassVar[bool] = False
    # Whether its size counts towards the hosting capacity.
    _is_hosted: ClassVar[bool] = False
    # Whether several of these may be put at one site.
    _shares_sites: ClassVar[bool] = False

    _: KW_ONLY
    #: How many devices to place, where the solver chooses the sites.
    count: int = dataclasses.field(default=1, repr=False)

    @abstractmethod
    def variables(self) -> Sequence[Variable]:
        """The numbers that the solver chooses for each device. The first is its size."""

    @abstractmethod
    def effects(self, site: Site, values: Sequence[float]) -> Effect | Iterable[Effect]:
        """What the device does to the network, with one of ``values`` for each variable.

        The values may be stand-ins that record the calculation. So use arithmetic and NumPy's
        functions on them, with ``np.where`` or ``np.maximum`` in place of ``if`` and ``max``.
        """

    def suits(self, site: Site) -> bool:
        """Whether the device can stand at a site. By default it can stand at any."""
        return True

    def _is_usual_at(self, site: Site) -> bool:
        """Whether ``"any"`` and ``"all"`` take in a site that suits the device."""
        return self._element != "bus" or site.kind != REFERENCE

    def _holds_voltage(self) -> tuple[float, float, float] | None:
        """If it holds the voltage of its bus: the set point, and its least and greatest MVAr."""
        return None

    def _in_periods(self) -> "Control":
        """The control within one of several periods. It has the same variables and effects."""
        return self

    def _availability(self) -> tuple[int, str, bool] | None:
        """A variable that follows a profile, that profile, and whether it may stay below it."""
        return None

    def _store(self) -> Store | None:
        return None

    def _shown(self, values: Sequence[Any]) -> Sequence[Any]:
        """The numbers that ``controls`` lists for these values of the variables."""
        return values

    def _shown_variables(self) -> Sequence[Variable]:
        return self.variables()

    def _values(self, shown: Sequence[float]) -> Sequence[float]:
        """The reverse of ``_shown``."""
        return shown

    @property
    def _element(self) -> str:
        return next((name for name in ("bus", "branch") if hasattr(self, name)), "")

    @property
    def _sites(self) -> Any:
        return getattr(self, self._element) if self._element else None

    def _at(self, site: object = None) -> str:
        """Such as ``"tap on branch 11"``, for a site or else for what the user gave."""
        name, given = self.label or self.key, self._sites
        if not self._element:
            return name
        if site is None and isinstance(given, str) and given in ("any", "all"):
            site = f"{'any' if given == 'any' else 'every'} {self._element}"
        elif site is None:
            site = f"{self._element} {list(given) if isinstance(given, tuple) else given}"
        return f"{name} {'at' if self._element == 'bus' else 'on'} {site}"

    def _check(self) -> None:
        """Check what can be checked without a network."""
        if not isinstance(getattr(self, "key", None), str):
            raise InputError(f'Give the control {type(self).__name__} a key, as in key = "heater".')
        sites = self._sites
        if isinstance(sites, Iterable) and not isinstance(sites, str):
            object.__setattr__(self, self._element, tuple(sites))
        elif self._element and not isinstance(sites, str):
            whole_number(self._element, sites)
        whole_number(f"The count of the {self._at()}", self.count, 1)
        variables = self.variables()
        listing = isinstance(variables, Sequence) and len(variables)
        if not listing or not all(isinstance(variable, Variable) for variable in variables):
            raise InputError(f"variables() of the {self._at()} must return a list of Variable.")
        for variable in variables:
            variable._check(f"the {self._at()}" + f" ({variable.name})" * bool(variable.name))


@dataclass(frozen=True, repr=False)
class SizedControl(Control):
    """A built-in control, whose first variable has the fields ``lower``, ``upper`` and ``step``."""

    _unit: ClassVar[str] = ""

    _: KW_ONLY
    #: The only sizes that may be chosen, in place of ``lower``, ``upper`` and ``step``.
    sizes: Sequence[float] | None = None

    def __post_init__(self) -> None:
        bounds = vars(self)
        if self.sizes is not None:
            if isinstance(self.sizes, str) or not isinstance(self.sizes, Iterable):
                raise InputError(f"sizes must be a list of numbers, not {self.sizes!r}.")
            sizes = {finite_number(f"Each size of the {self._at()}", size) for size in self.sizes}
            if not sizes:
                raise InputError(f"The list of sizes of the {self._at()} is empty. Add one.")
            bounds.update(sizes=tuple(sorted(sizes)), lower=min(sizes), upper=max(sizes))
        if missing := [name for name in ("lower", "upper") if bounds[name] is UNSET]:
            raise InputError(
                f"The {self._at()} lacks {', '.join(missing)}. Give its bounds or list its sizes."
            )
        self._check()

    def variables(self) -> Sequence[Variable]:
        lower, upper, step = (getattr(self, name) for name in ("lower", "upper", "step"))
        return [Variable(lower, upper, step=step, sizes=self.sizes or (), unit=self._unit)]

    def __repr__(self) -> str:
        fields = sorted(dataclasses.fields(self), key=lambda field: bool(field.kw_only))
        shown = [f for f in fields if not f.kw_only or getattr(self, f.name) != f.default]
        arguments = ", ".join(f"{field.name}={getattr(self, field.name)!r}" for field in shown)
        return f"{type(self).__name__}({arguments})"


#: The default of a bound that must be given unless ``sizes`` is.
UNSET = float("nan")
