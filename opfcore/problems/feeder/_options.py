"""The arguments of a feeder problem: each is checked, and kept as plain numbers and tuples."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias, TypeVar

from opfcore._support.checks import choice, finite_number, positive_number, whole_number
from opfcore._support.errors import InputError
from opfcore.network import Network
from opfcore.parts import row_of

#: What a feeder problem may change, and in which order.
MODES = ("switches", "dg", "switches-then-dg", "dg-then-switches", "joint")
ENCODINGS = ("exchange", "loops")

Pair: TypeAlias = tuple[float, float]
OneOrEach: TypeAlias = float | tuple[float, ...]

_Checked = TypeVar("_Checked")

# Any kind of device goes where a mode says "dg", so "devices" may stand for that word.
_MODE_NAMES = tuple(dict.fromkeys([*MODES, *(mode.replace("dg", "devices") for mode in MODES)]))
_MOST_UNITS = 100_000


@dataclass(frozen=True)
class Options:
    """``FeederProblem`` explains these."""

    mode: str
    switches: tuple[int, ...] | None
    encoding: str
    dg_units: int
    dg_mw: Pair | None
    dg_buses: tuple[int, ...] | None
    dg_power_factor: float | Pair
    dg_total_mw: float | None
    voltage_limits: Pair | None
    current_limit_a: OneOrEach | None
    constant_current: OneOrEach
    constant_impedance: OneOrEach

    @property
    def stages(self) -> tuple[str, ...]:
        """What is searched, in order: ``"switches"``, ``"devices"`` or ``"joint"``."""
        return tuple(self.mode.replace("dg", "devices").split("-then-"))


def checked_options(network: Network, given: Options, *, has_controls: bool) -> Options:
    units = whole_number("dg_units", given.dg_units, 0)
    if units > _MOST_UNITS:
        raise InputError(f"dg_units must be at most {_MOST_UNITS}, not {units}.")
    return Options(
        mode=_mode(given, has_controls=has_controls),
        switches=_optional(_branch_numbers, "switches", given.switches, network),
        encoding=choice("encoding", given.encoding, ENCODINGS),
        dg_units=units,
        dg_mw=_optional(_interval, "dg_mw", given.dg_mw),
        dg_buses=_optional(_bus_numbers, "dg_buses", given.dg_buses, network),
        dg_power_factor=_power_factors(given.dg_power_factor),
        dg_total_mw=_optional(finite_number, "dg_total_mw", given.dg_total_mw, 0),
        voltage_limits=_optional(_interval, "voltage_limits", given.voltage_limits),
        current_limit_a=_optional(_amperes, "current_limit_a", given.current_limit_a, network),
        constant_current=_load_share("constant_current", given.constant_current, network),
        constant_impedance=_load_share("constant_impedance", given.constant_impedance, network),
    )


def _optional(
    check: Callable[..., _Checked], name: str, value: object, *context: object
) -> _Checked | None:
    return None if value is None else check(name, value, *context)


def _mode(given: Options, *, has_controls: bool) -> str:
    describes_dg = any(
        each is not None for each in (given.dg_mw, given.dg_buses, given.dg_total_mw)
    )
    usual = "joint" if given.dg_units or describes_dg or has_controls else "switches"
    mode = choice("mode", usual if given.mode is None else given.mode, _MODE_NAMES)
    if mode == "switches" and has_controls:
        raise InputError(
            "Mode 'switches' places no devices, but there are controls. Leave them out, or use "
            "mode 'joint', or 'devices' to keep the switches as they stand."
        )
    if mode != "switches" and not given.dg_units and (describes_dg or not has_controls):
        other = "leave the other dg_ arguments out" if has_controls else "use mode 'switches'"
        raise InputError(
            f"Mode {mode!r} places DG units, but there are none. Say how many with dg_units "
            f"(--dg-units on the command line), or {other}."
        )
    return mode


def is_list(value: object) -> bool:
    text_or_table = isinstance(value, str | bytes | Mapping)
    return isinstance(value, Iterable) and not text_or_table and getattr(value, "ndim", 1) > 0


def items(name: str, value: Any, what: str) -> list[Any]:
    if not is_list(value):
        raise InputError(f"{name} must be a list of {what}, not {value!r}.")
    return list(value)


def _branch_numbers(name: str, value: object, network: Network) -> tuple[int, ...]:
    given = items(name, value, "branch numbers")
    return tuple(sorted({row_of(network, "branch", number) + 1 for number in given}))


def _bus_numbers(name: str, value: object, network: Network) -> tuple[int, ...]:
    rows = [network._bus_row(number) for number in items(name, value, "bus numbers")]
    if not rows:
        raise InputError(f"{name} is empty. Name at least one bus, or leave it out to allow all.")
    return tuple(dict.fromkeys(network.buses.number[rows].tolist()))


def _interval(name: str, value: object) -> Pair:
    given = items(name, value, "two numbers, the least and the greatest")
    if len(given) != 2:
        raise InputError(f"{name} must be two numbers, the least and the greatest, not {value!r}.")
    least, most = (finite_number(name, end, 0) for end in given)
    if least > most:
        raise InputError(f"{name} is ({least:g}, {most:g}). Put the smaller number first.")
    return least, most


def _power_factors(value: Any) -> float | Pair:
    if not is_list(value):
        return _power_factor(value)
    ends = [_power_factor(end) for end in value]
    if len(ends) != 2:
        raise InputError(
            "dg_power_factor must be one number, or two to choose between, such as (0.8, 1)."
        )
    return ends[0], ends[1]


def _power_factor(value: object) -> float:
    factor = finite_number("dg_power_factor", value, -1, 1)
    if abs(factor) < 1e-3:
        raise InputError(
            "dg_power_factor cannot be 0, since a unit's size is its active power. "
            "Use 1 for no reactive power."
        )
    return factor


def _load_share(name: str, value: object, network: Network) -> OneOrEach:
    check = partial(finite_number, minimum=0, maximum=1)
    return _one_or_each(name, value, len(network.buses), "bus", check)


def _amperes(name: str, value: object, network: Network) -> OneOrEach:
    check = partial(finite_number, minimum=0) if is_list(value) else positive_number
    return _one_or_each(name, value, len(network.branches), "branch", check)


def _one_or_each(
    name: str, value: Any, count: int, element: str, check: Callable[[str, object], float]
) -> OneOrEach:
    if not is_list(value):
        return check(name, value)
    values = tuple(check(name, entry) for entry in value)
    if len(values) != count:
        raise InputError(
            f"{name} has {len(values)} entries. Give one number, or one for each {element} "
            f"in file order: {count}."
        )
    return values
