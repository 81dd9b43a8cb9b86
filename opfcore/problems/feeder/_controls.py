"""Reading anyone's switch states and DG units."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Bools, Controls
from opfcore.network import Network
from opfcore.problems.feeder._options import is_list, items

_KEYS = ("open_branches", "dg")


class Unit(NamedTuple):
    row: int
    mw: float
    mvar: float


class Settings(NamedTuple):
    #: Per branch.
    closed: Bools
    units: list[Unit]


def read_controls(network: Network, controls: object, ratio: float) -> Settings:
    """A unit that states no MVAr supplies ``ratio`` per MW. What is left out stays as it is."""
    if not isinstance(controls, Mapping):
        raise InputError(
            "A feeder's controls look like {'open_branches': [7, 9], 'dg': [[14, 0.75]]}, "
            f"not like a {type(controls).__name__}."
        )
    for key in controls:
        if key not in _KEYS:
            raise UnknownNameError("feeder control", key, _KEYS)
    closed = network.branches.in_service.copy()
    if "open_branches" in controls:
        numbers = items("open_branches", controls["open_branches"], "branch numbers")
        closed[:] = True
        closed[[network._branch_row(_whole(number)) for number in numbers]] = False
    entries = items("dg", controls.get("dg", ()), "[bus, MW] pairs")
    return Settings(closed, [_read_unit(network, entry, ratio) for entry in entries])


def write_controls(network: Network, settings: Settings, *, with_mvar: bool) -> Controls:
    width = 3 if with_mvar or any(unit.mvar for unit in settings.units) else 2
    return {
        "open_branches": (np.flatnonzero(~settings.closed) + 1).tolist(),
        "dg": [
            [int(network.buses.number[row]), mw, mvar][:width] for row, mw, mvar in settings.units
        ],
    }


def _read_unit(network: Network, entry: Any, ratio: float) -> Unit:
    values = list(entry) if is_list(entry) else []
    if len(values) not in (2, 3):
        raise InputError(f"Each entry of dg must be [bus, MW] or [bus, MW, MVAr], not {entry!r}.")
    row = network._bus_row(_whole(values[0]))
    label = f"of the unit at bus {network.buses.number[row]}"
    mw = finite_number(f"The MW {label}", values[1], -1e12, 1e12)
    if len(values) == 2:
        return Unit(row, mw, mw * ratio)
    return Unit(row, mw, finite_number(f"The MVAr {label}", values[2], -1e12, 1e12))


def _whole(number: object) -> object:
    """An array of [bus, MW] rows holds its bus numbers as floats."""
    return int(number) if isinstance(number, float) and number.is_integer() else number
