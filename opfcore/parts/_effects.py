"""A control's effects: as weighted sums for kernels and models, and written into a network."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.flow import Action, voltage_setters
from opfcore.network import Network, turns_ratio
from opfcore.parts._control import Control, Effect
from opfcore.parts._expression import Expression, Sum, as_sum
from opfcore.parts._sites import row_of, site_of


class Quantity(NamedTuple):
    """What a field of ``Effect`` acts on."""

    action: Action
    element: str
    #: The network's column.
    column: str
    #: Whether the effect replaces the network's value. If not, it is added to it.
    replaces: bool


QUANTITIES = {
    "mw": Quantity(Action.ACTIVE_POWER, "bus", "p_injected", False),
    "mvar": Quantity(Action.REACTIVE_POWER, "bus", "q_injected", False),
    "pd": Quantity(Action.ACTIVE_LOAD, "bus", "pd", False),
    "qd": Quantity(Action.REACTIVE_LOAD, "bus", "qd", False),
    "gs": Quantity(Action.CONDUCTANCE, "bus", "gs", False),
    "bs": Quantity(Action.SUSCEPTANCE, "bus", "bs", False),
    "vg": Quantity(Action.SETPOINT, "bus", "vg", True),
    "r": Quantity(Action.RESISTANCE, "branch", "r", True),
    "x": Quantity(Action.REACTANCE, "branch", "x", True),
    "ratio": Quantity(Action.RATIO, "branch", "ratio", True),
    "shift": Quantity(Action.SHIFT, "branch", "shift", True),
}


class Change(NamedTuple):
    """One quantity of one element, and its effect: a number, or a ``Sum`` over the variables."""

    quantity: Quantity
    row: int
    value: Any


def usual_values(network: Network) -> dict[str, Floats]:
    """The network's own value of each quantity, by its column. Set points are by bus."""
    columns = {**network.buses.columns(), **network.branches.columns()}
    setters = voltage_setters(network)
    columns["vg"] = np.where(setters >= 0, network.generators.vg[setters], np.nan)
    columns["ratio"] = turns_ratio(network.branches)
    return {quantity.column: columns[quantity.column] for quantity in QUANTITIES.values()}


def changes_at(
    network: Network, control: Control, row: int, values: Sequence[Any]
) -> Iterator[Change]:
    effects = control.effects(site_of(network, control, row), values)
    for effect in effects if isinstance(effects, Iterable) else [effects]:
        if not isinstance(effect, Effect):
            raise InputError(f"effects() of the {control._at()} must return Effect objects.")
        for field, quantity in QUANTITIES.items():
            if (value := getattr(effect, field, None)) is None:
                continue
            element, named = quantity.element, getattr(effect, quantity.element)
            if named is None and element != control._element:
                raise InputError(
                    f"The {control._at()} sets {field}, which belongs to a {element}. Say which, "
                    f"as in Effect({field}=..., {element}=1)."
                )
            yield Change(quantity, row if named is None else row_of(network, element, named), value)


def traced_changes(network: Network, control: Control, row: int, count: int) -> list[Change]:
    """The changes that a control with ``count`` variables makes at a site, each as a ``Sum``."""
    variables = [Expression.of(index) for index in range(count)]
    try:
        changes = changes_at(network, control, row, variables)
        return [change._replace(value=as_sum(change.value)) for change in changes]
    except TypeError as error:
        raise InputError(
            f"The effects of the {control._at()} cannot be followed: {error}. Use arithmetic and "
            "NumPy's functions, such as np.sin, np.maximum and np.where."
        ) from error


def difference(change: Change, usual: dict[str, Floats]) -> Sum:
    """What a traced change adds to the network's own value."""
    total: Sum = change.value
    if not change.quantity.replaces:
        return total
    return total._replace(constant=total.constant - usual[change.quantity.column][change.row])


def with_changes(network: Network, changes: Iterable[Change]) -> Network:
    """The network with changes of plain numbers written into its tables."""
    buses, generators, branches = network.buses, network.generators, network.branches
    added: dict[str, Floats] = {}
    new: dict[str, Floats] = {}
    for (_, _, column, replaces), row, value in changes:
        if not replaces:
            added.setdefault(column, np.zeros(len(buses)))[row] += value
        elif column == "vg":
            held = np.where(generators.bus == buses.number[row], value, generators.vg)
            generators = generators.replace(vg=held)
        else:
            new.setdefault(column, getattr(branches, column).copy())[row] = value
    mw, mvar = (added.pop(name, np.zeros(len(buses))) for name in ("p_injected", "q_injected"))
    shunts = {name: getattr(buses, name) + more for name, more in added.items()}
    if shunts or new or generators is not network.generators:
        network = network.replace(
            buses=buses.replace(**shunts) if shunts else buses,
            generators=generators,
            branches=branches.replace(**new) if new else branches,
        )
    return network._with_injection(mw, mvar) if mw.any() or mvar.any() else network
