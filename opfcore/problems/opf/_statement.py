"""Check the statement of an optimal power flow against its network."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar, get_args

import numpy as np

from opfcore._core.graph import islands
from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Bools
from opfcore.network import Network, Table, angle_limits, find_topology
from opfcore.problems.opf import limits, terms
from opfcore.problems.opf.controls import DG, Control, PhaseShift, Shunt, Tap

_Kind = TypeVar("_Kind")

BUILT_IN_CONSTRAINTS = ("control", "p", "q", "voltage", "flow", "angle", "zone")
STATE_TERMS = ("loss", "voltage_deviation", "l_index")
#: The terms that need data, and the classes that bring it.
DATA_TERMS: dict[str, tuple[type, ...]] = {
    "valve_point": (terms.ValvePoint,),
    "multi_fuel_cost": (terms.Fuels,),
    "renewable_cost": (terms.Wind, terms.Solar),
    "emission": (terms.Emission,),
}


def of_kind(items: Iterable[object], kind: type[_Kind]) -> list[_Kind]:
    return [item for item in items if isinstance(item, kind)]


def checked_list(name: str, items: object, allowed: Any) -> tuple[Any, ...]:
    """The argument ``name``, which lists objects from the module ``opfcore.NAME``."""
    choices = ", ".join(f"opfcore.{name}.{kind.__name__}" for kind in get_args(allowed))
    if not isinstance(items, Iterable) or isinstance(items, str | Mapping):
        raise InputError(f"{name} must be a list of {choices}, not {items!r}.")
    listing = tuple(items)
    for item in listing:
        if not isinstance(item, allowed):
            raise InputError(f"{name} holds {item!r}, but takes only {choices}.")
    return listing


def check_ranges(network: Network) -> None:
    topology = network._derived(find_topology)
    _require_ordered(network.buses, topology.live_bus, "vm_min", "vm_max")
    _require_ordered(network.generators, topology.live_generator, "p_min", "p_max")
    _require_ordered(network.generators, topology.live_generator, "q_min", "q_max")
    network.buses._require(
        (network.buses.vm_max > 0) | ~topology.live_bus, "vm_max", "Give a voltage limit in p.u."
    )
    low, high = angle_limits(network.branches)
    network.branches._require(
        (np.maximum(low, -180) <= np.minimum(high, 180)) | ~topology.live_branch,
        "angle_min",
        "No angle lies between that and its angle_max: the bounds are crossed.",
    )


def _require_ordered(table: Table, live: Bools, low_name: str, high_name: str) -> None:
    low, high = getattr(table, low_name), getattr(table, high_name)
    valid = ((low <= high) & (low < np.inf) & (high > -np.inf)) | ~live
    if not valid.all():
        remedy = f"Its {high_name} is {high[np.argmin(valid)]:.10g}: the bounds are crossed."
        table._require(valid, low_name, f"{remedy} Put {low_name} at or below {high_name}.")


def check_controls(network: Network, controls: Sequence[Control]) -> None:
    topology = network._derived(find_topology)
    for control in controls:
        if isinstance(control, Shunt | DG):
            if not topology.live_bus[network._bus_row(control.bus)]:
                raise InputError(f"{control} is on a dead bus. Connect it or drop the control.")
        elif not topology.live_branch[network._branch_row(control.branch)]:
            raise InputError(f"{control} is on an open branch. Close it or drop the control.")
    _refuse_repeats(
        f"A {type(control).__name__} on branch {control.branch}"
        for control in controls
        if isinstance(control, Tap | PhaseShift)
    )


def check_terms(network: Network, listing: Sequence[terms.Term]) -> tuple[str, ...]:
    """Return the names of all the terms that the problem defines."""
    per_unit = [term for term in listing if not isinstance(term, terms.Custom)]
    for term in per_unit:
        row = network._generator_row(term.generator)
        if isinstance(term, terms.ValvePoint) and not np.isfinite(network.generators.p_min[row]):
            raise InputError(f"{term} counts from the generator's p_min. Give it a finite one.")
    _refuse_repeats(f"{type(term).__name__} of generator {term.generator}" for term in per_unit)
    own = [term.name for term in of_kind(listing, terms.Custom)]
    _refuse_repeats(f"The term {name!r}" for name in ("cost", *DATA_TERMS, *STATE_TERMS, *own))
    defined = ["cost"] if network.costs is not None else []
    defined += [name for name, kinds in DATA_TERMS.items() if _any_of(listing, kinds)]
    if network.costs is None and "multi_fuel_cost" in defined:
        running = network._derived(find_topology).live_generator.copy()
        running[[fuels.generator - 1 for fuels in of_kind(listing, terms.Fuels)]] = False
        if running.any():
            raise InputError(
                f"{network.name} has no cost curves, so generator {np.argmax(running) + 1} needs "
                "Fuels too."
            )
    return (*defined, *STATE_TERMS, *own)


def check_objective(network: Network, objective: object, names: Sequence[str]) -> dict[str, float]:
    weights = {objective: 1.0} if isinstance(objective, str) else objective
    if not isinstance(weights, Mapping) or not weights:
        raise InputError(
            f'objective must give weights by term, such as {{"cost": 1}}, not {objective!r}.'
        )
    for name in weights:
        if name in names:
            continue
        offer = f"This problem has the terms {', '.join(names)}."
        if name == "cost":
            raise InputError(f"{network.name} has no cost curves. Add a gencost table. {offer}")
        if name in DATA_TERMS:
            kinds = " or ".join(kind.__name__ for kind in DATA_TERMS[name])
            raise InputError(f"The term {name!r} needs {kinds} data in the terms. {offer}")
        raise UnknownNameError("term", name, names)
    return {name: finite_number(f"The weight of {name}", weights[name], 0) for name in weights}


def check_limits(network: Network, listing: Sequence[limits.Limit]) -> tuple[str, ...]:
    """Return the names of the problem's constraints."""
    for zone in of_kind(listing, limits.ProhibitedZone):
        network._generator_row(zone.generator)
    if len(of_kind(listing, limits.Outages)) > 1:
        raise InputError("Give one Outages, with all the branches in it.")
    names = (*BUILT_IN_CONSTRAINTS, *(limit.name for limit in of_kind(listing, limits.Custom)))
    _refuse_repeats(f"The limit {name!r}" for name in names)
    return names


def list_outages(network: Network, rules: limits.Outages) -> tuple[int, ...]:
    topology = network._derived(find_topology)

    def splits(row: int) -> bool:
        closed = topology.live_branch.copy()
        closed[row] = False
        island = islands(len(network.buses), topology.from_row[closed], topology.to_row[closed])
        return bool(island[topology.from_row[row]] != island[topology.to_row[row]])

    if rules.branches is None:
        rows = np.flatnonzero(topology.live_branch).tolist()
        return tuple(row + 1 for row in rows if not splits(row))
    for branch in rules.branches:
        row = network._branch_row(branch)
        if not topology.live_branch[row] or splits(row):
            fault = "would split the network" if topology.live_branch[row] else "is out already"
            raise InputError(
                f"The outage of {network.branches._label(row)} cannot be studied: it {fault}. "
                "Take it off the list."
            )
    return tuple(rules.branches)


def _any_of(listing: Sequence[object], kinds: tuple[type, ...]) -> bool:
    return any(isinstance(item, kinds) for item in listing)


def _refuse_repeats(labels: Iterable[str]) -> None:
    for label, count in Counter(labels).items():
        if count > 1:
            raise InputError(f"{label} is there twice. Remove or rename one.")
