"""Find the rows of the sites that a control names."""

import re
from typing import NamedTuple

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import InputError
from opfcore._support.typing import Ints
from opfcore.network import Network
from opfcore.parts._control import Control, Site


class LiveSites(NamedTuple):
    """The rows at which a problem can have a device, with neighbours near each other if it can."""

    bus: Ints
    branch: Ints


def site_of(network: Network, control: Control, row: int) -> Site:
    tables = {"bus": network.buses, "branch": network.branches}
    return Site(network, tables.get(control._element), row)  # type: ignore[arg-type]


def is_chosen(control: Control) -> bool:
    return isinstance(control._sites, tuple) or control._sites == "any"


def site_rows(network: Network, control: Control, live: LiveSites) -> list[int]:
    """Every row at which the control stands or may stand."""
    element, named = control._element, control._sites
    if control.count > 1 and not is_chosen(control):
        raise InputError(
            f"The {control._at()} has count={control.count}, but its site is not to be chosen. "
            'Give it a list of sites, or "any".'
        )
    if not element:
        return [0]
    possible: Ints = getattr(live, element)
    if named in ("any", "all"):
        if element == "bus":
            possible = possible[~network.buses.auxiliary[possible]]
        sites = ((row, site_of(network, control, row)) for row in possible.tolist())
        return [row for row, site in sites if control.suits(site) and control._is_usual_at(site)]
    rows = [row_of(network, element, name) for name in (named if is_chosen(control) else [named])]
    for row in rows:
        site = site_of(network, control, row)
        if row not in possible:
            fault = "a dead bus. Connect" if element == "bus" else "an open branch. Close"
            raise InputError(f"The {control._at(site)} is on {fault} it or drop the control.")
        if not control.suits(site):
            rule = " ".join((type(control).suits.__doc__ or "Choose another site.").split())
            raise InputError(f"The {control._at(site)} does not suit that site. {rule}")
    return rows if len(rows) == 1 else possible[np.isin(possible, rows)].tolist()


def row_of(network: Network, element: str, name: object) -> int:
    """The row of a bus or branch that a user named."""
    if isinstance(name, float) and name.is_integer():  # As in an array of [bus, MW] rows.
        name = int(name)
    if not isinstance(name, str):
        return network._bus_row(name) if element == "bus" else network._branch_row(name)
    ends = re.fullmatch(r"\s*(\d{1,18})\s*[-\N{EN DASH}]\s*(\d{1,18})\s*", name)
    if element == "bus" or ends is None:
        example = ', its two buses as in "6-9"' * (element == "branch")
        raise InputError(
            f'{name!r} names no {element}. Give a number{example}, a list, "any" or "all".'
        )
    branches, pair = network.branches, sorted(int(bus) for bus in ends.groups())
    low, high = np.sort([branches.from_bus, branches.to_bus], axis=0)
    rows = np.flatnonzero((low == pair[0]) & (high == pair[1]))
    if len(rows) == 0:
        raise InputError(f"{network.name} has no branch between bus {pair[0]} and bus {pair[1]}.")
    if len(rows) > 1:
        raise InputError(
            f"Branches {listed(rows + 1)} all join buses {name}. Give the number of one of them."
        )
    return int(rows[0])
