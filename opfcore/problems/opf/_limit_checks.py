"""Set a solved load flow against its limits, in plain NumPy and apart from the kernel's scoring."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Bools, Floats
from opfcore.flow import Flow
from opfcore.network import Network, angle_limits, find_topology
from opfcore.problems._audit import BINDING_MARGIN, FEASIBILITY_TOLERANCE, LimitCheck
from opfcore.problems._box import ROUNDING
from opfcore.problems.opf._custom import limit_values
from opfcore.problems.opf._layout import Layout
from opfcore.problems.opf._scoring import ratings
from opfcore.problems.opf._statement import of_kind
from opfcore.problems.opf.controls import DG, Control, PhaseShift, Shunt, Tap
from opfcore.problems.opf.limits import Custom, Limit, Outages, ProhibitedZone

_DEVICE_NAMES = {
    Tap: ("tap on", ""),
    Shunt: ("shunt at", "MVAr"),
    PhaseShift: ("phase shift on", "degrees"),
    DG: ("DG at", "MW"),
}


class _Quantity(NamedTuple):
    kind: str
    label: Callable[[int], str]
    live: Bools
    unit: str
    one_pu: float
    outage: int | None = None


def state_checks(flow: Flow, rules: Outages | None, outage: int | None) -> Iterator[LimitCheck]:
    """The network's own limits that are broken or binding, intact or during an outage."""
    network, base = flow.network, flow.network.base_mva
    buses, generators, branches = network.buses, network.generators, network.branches
    topology = network._derived(find_topology)
    margin = 0.0 if rules is None else rules.voltage_margin
    # Set points and schedules do not move in an outage, so the intact network answers for them.
    moving_buses, moving_units = topology.live_bus, topology.live_generator
    if outage is not None:
        moving_buses = moving_buses & (~topology.generating | flow._batch.switched[0])
        moving_units = topology.slack
    voltage = _Quantity("voltage", buses._label, moving_buses, "p.u.", 1.0, outage)
    yield from _near(voltage, flow.vm, buses.vm_min - margin, buses.vm_max + margin)
    active = _Quantity("p", generators._label, moving_units, "MW", base, outage)
    yield from _near(active, flow.pg, generators.p_min, generators.p_max)
    reactive = _Quantity("q", generators._label, topology.live_generator, "MVAr", base, outage)
    yield from _near(reactive, flow.qg, generators.q_min, generators.q_max)
    loading = _Quantity("flow", branches._label, topology.live_branch, "MVA", base, outage)
    apparent = np.maximum(np.abs(flow.s_from), np.abs(flow.s_to))
    yield from _near(loading, apparent, -np.inf, ratings(branches, rules))
    angle = loading._replace(kind="angle", unit="degrees", one_pu=np.degrees(1))
    across = flow.voltage[topology.from_row] * flow.voltage[topology.to_row].conj()
    yield from _near(angle, np.angle(across, deg=True), *angle_limits(branches))


def setting_checks(layout: Layout, candidate: Floats) -> Iterator[LimitCheck]:
    """The bounds of generators' settings, for when there is no load flow to read them from."""
    network = layout.network
    units, buses = layout.generators.tolist(), layout.buses.tolist()
    parts: dict[str, tuple[str, Callable[[int], str], str]] = {
        "pg": ("p", lambda i: network.generators._label(units[i]), "MW"),
        "vg": ("voltage", lambda i: network.buses._label(buses[i]), "p.u."),
    }
    for key, (kind, label, unit) in parts.items():
        columns = layout.columns[key]
        one_pu = network.base_mva if key == "pg" else 1.0
        quantity = _Quantity(kind, label, np.ones(len(columns), dtype=bool), unit, one_pu)
        yield from _near(quantity, candidate[columns], layout.lower[columns], layout.upper[columns])


def device_label(network: Network, device: Control) -> str:
    name = _DEVICE_NAMES[type(device)][0]
    if isinstance(device, Shunt | DG):
        return f"{name} bus {device.bus}"
    return f"{name} {network.branches._label(device.branch - 1)}"


def device_checks(layout: Layout, candidate: Floats) -> Iterator[LimitCheck]:
    """Each device against its bounds, or its nearest step if it is off them."""
    allowed = layout.box.snap(candidate)
    for column, device in enumerate(layout.devices, len(candidate) - len(layout.devices)):
        element, unit = device_label(layout.network, device), _DEVICE_NAMES[type(device)][1]
        value, lower, upper = candidate[column], device.lower, device.upper
        if abs(value - allowed[column]) > ROUNDING * device.step:
            element, lower, upper = f"{element}, off its steps", allowed[column], allowed[column]
        quantity = _Quantity("control", element.format, np.ones(1, bool), unit, layout.unit[column])
        yield from _near(quantity, np.array([value]), lower, upper)


def stated_checks(flow: Flow, limits: Sequence[Limit]) -> Iterator[LimitCheck]:
    """Prohibited zones, and users' own limits."""
    network = flow.network
    for zone in of_kind(limits, ProhibitedZone):
        row = zone.generator - 1
        if network._derived(find_topology).live_generator[row]:
            output = float(flow.pg[row])
            depth, edge = min((output - zone.lower, zone.lower), (zone.upper - output, zone.upper))
            yield LimitCheck(
                kind="zone",
                element=network.generators._label(row),
                value=output,
                limit=float(edge),
                unit="MW",
                excess_pu=depth / network.base_mva,
            )
    for limit in of_kind(limits, Custom):
        values = limit_values(limit, flow._batch)[0].tolist()
        for index, value in enumerate(values):
            element = f"{limit.name}[{index}]" if len(values) > 1 else limit.name
            yield LimitCheck(
                kind=limit.name, element=element, value=value, limit=0.0, unit="", excess_pu=value
            )


def _near(
    quantity: _Quantity, value: Floats, lower: ArrayLike, upper: ArrayLike
) -> Iterator[LimitCheck]:
    low, high = np.full(value.shape, lower), np.full(value.shape, upper)
    with np.errstate(over="ignore", invalid="ignore"):
        over, under = value - high, low - value
        excess = np.maximum(over, under) / quantity.one_pu
    excess[np.isnan(excess)] = np.inf
    # A quantity with no range at all is always at its limit, which is no news.
    threshold = np.where(low < high, -BINDING_MARGIN, FEASIBILITY_TOLERANCE)
    for row in np.flatnonzero(quantity.live & (excess > threshold)).tolist():
        yield LimitCheck(
            kind=quantity.kind,
            element=quantity.label(row),
            value=float(value[row]),
            limit=float(high[row] if over[row] >= under[row] else low[row]),
            unit=quantity.unit,
            excess_pu=float(excess[row]),
            outage=quantity.outage,
        )
