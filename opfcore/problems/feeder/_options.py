"""The arguments of a feeder problem: each is checked, and kept as plain numbers and tuples."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias, TypeVar

from opfcore._support.checks import choice, finite_number, positive_number, whole_number
from opfcore._support.errors import InputError
from opfcore.network import Network

#: What a feeder problem may change, and in which order.
MODES = ("switches", "dg", "switches-then-dg", "dg-then-switches", "joint")
ENCODINGS = ("exchange", "loops")
TERMS = ("loss_kw", "loss", "voltage_deviation", "switch_operations")

Pair: TypeAlias = tuple[float, float]
OneOrEach: TypeAlias = float | tuple[float, ...]

_Checked = TypeVar("_Checked")

_MOST_UNITS = 100_000


def optional(
    check: Callable[..., _Checked], name: str, value: object, *context: object
) -> _Checked | None:
    return None if value is None else check(name, value, *context)


def weights(objective: object) -> dict[str, float]:
    if objective is None:
        return {"loss_kw": 1.0}
    if isinstance(objective, str):
        objective = {objective: 1.0}
    if not isinstance(objective, Mapping) or not objective:
        raise InputError(
            f"objective must give a weight for each term, such as {{'loss_kw': 1}}, "
            f"not {objective!r}."
        )
    return {
        choice("feeder term", term, TERMS): finite_number(f"The weight of {term}", weight, 0)
        for term, weight in objective.items()
    }


def mode_and_units(mode: object, dg_units: object, *, describes_dg: bool) -> tuple[str, int]:
    units = whole_number("dg_units", dg_units, 0)
    if units > _MOST_UNITS:
        raise InputError(f"dg_units must be at most {_MOST_UNITS}, not {units}.")
    if mode is None:
        mode = "joint" if units or describes_dg else "switches"
    chosen = choice("mode", mode, MODES)
    if chosen != "switches" and not units:
        raise InputError(
            f"Mode {chosen!r} places DG units, but there are none. Say how many with dg_units "
            "(--dg-units on the command line), or use mode 'switches'."
        )
    return chosen, units


def is_list(value: object) -> bool:
    text_or_table = isinstance(value, str | bytes | Mapping)
    return isinstance(value, Iterable) and not text_or_table and getattr(value, "ndim", 1) > 0


def items(name: str, value: Any, what: str) -> list[Any]:
    if not is_list(value):
        raise InputError(f"{name} must be a list of {what}, not {value!r}.")
    return list(value)


def branch_numbers(name: str, value: object, network: Network) -> tuple[int, ...]:
    given = items(name, value, "branch numbers")
    return tuple(sorted({network._branch_row(number) + 1 for number in given}))


def bus_numbers(name: str, value: object, network: Network) -> tuple[int, ...]:
    rows = [network._bus_row(number) for number in items(name, value, "bus numbers")]
    if not rows:
        raise InputError(f"{name} is empty. Name at least one bus, or leave it out to allow all.")
    return tuple(dict.fromkeys(network.buses.number[rows].tolist()))


def interval(name: str, value: object) -> Pair:
    given = items(name, value, "two numbers, the least and the greatest")
    if len(given) != 2:
        raise InputError(f"{name} must be two numbers, the least and the greatest, not {value!r}.")
    least, most = (finite_number(name, end, 0) for end in given)
    if least > most:
        raise InputError(f"{name} is ({least:g}, {most:g}). Put the smaller number first.")
    return least, most


def power_factor(value: Any) -> float | Pair:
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


def reactive_ratios(factor: float | Pair) -> Pair:
    """The least and greatest MVAr that a unit supplies per MW."""
    ends = factor if isinstance(factor, tuple) else (factor,)
    ratios = [math.sqrt(1 - end**2) / end + 0.0 for end in ends]
    return min(ratios), max(ratios)


def load_share(name: str, value: object, network: Network) -> OneOrEach:
    check = partial(finite_number, minimum=0, maximum=1)
    return _one_or_each(name, value, len(network.buses), "bus", check)


def amperes(name: str, value: object, network: Network) -> OneOrEach:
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
