"""Put a name, a range and a unit to each number of a ``controls`` object."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from opfcore._support.typing import Controls
from opfcore.network import Network, find_topology
from opfcore.problems import Problem
from opfcore.problems.opf.controls import DG, PhaseShift, Shunt, Tap


class Setting(NamedTuple):
    #: The key of ``controls`` that holds it.
    control: str
    element: str
    value: float
    lower: float | None
    upper: float | None
    unit: str


_DEVICES = {Tap: ("tap", ""), Shunt: ("shunt", "MVAr"), PhaseShift: ("shift", "degrees")}


def list_settings(problem: Any, controls: Controls) -> tuple[Setting, ...]:
    if "pg" in controls and hasattr(problem, "network"):
        return (*_generators(problem.network, controls), *_devices(problem, controls))
    if "open_branches" in controls and hasattr(problem, "network"):
        return tuple(_feeder(problem, controls))
    return tuple(_variables(problem, controls))


def _generators(network: Network, controls: Controls) -> Iterator[Setting]:
    topology = network._derived(find_topology)
    generators, buses = network.generators, network.buses
    rows = topology.live_generator.nonzero()[0].tolist()
    for row in rows:
        if not topology.slack[row]:
            bounds = float(generators.p_min[row]), float(generators.p_max[row])
            yield Setting("pg", generators._label(row), controls["pg"][row], *bounds, "MW")
    for row in rows:
        bus = topology.generator_row[row]
        bounds = float(buses.vm_min[bus]), float(buses.vm_max[bus])
        yield Setting("vg", generators._label(row), controls["vg"][row], *bounds, "p.u.")


def _devices(problem: Any, controls: Controls) -> Iterator[Setting]:
    for kind, (key, unit) in _DEVICES.items():
        devices: list[Any] = [each for each in problem.controls if isinstance(each, kind)]
        for device, value in zip(devices, controls.get(key, ()), strict=True):
            if kind is Shunt:
                element = f"bus {device.bus}"
            else:
                element = problem.network.branches._label(device.branch - 1)
            yield Setting(key, element, value, float(device.lower), float(device.upper), unit)
    units = [each for each in problem.controls if isinstance(each, DG)]
    for dg, (bus, mw) in zip(units, controls.get("dg", ()), strict=True):
        yield Setting("dg", f"bus {bus}", mw, float(dg.lower), float(dg.upper), "MW")


def _feeder(problem: Any, controls: Controls) -> Iterator[Setting]:
    for branch in controls["open_branches"]:
        element = problem.network.branches._label(branch - 1)
        yield Setting("open_branches", element, float(branch), None, None, "")
    lower, upper = problem.dg_mw or (None, None)
    for bus, mw, *reactive in controls.get("dg", ()):
        yield Setting("dg", f"bus {bus}", mw, lower, upper, "MW")
        yield from (Setting("dg", f"bus {bus}", mvar, None, None, "MVAr") for mvar in reactive)


def _variables(problem: Problem, controls: Controls) -> Iterator[Setting]:
    columns = problem.encode(controls).tolist(), problem.lower.tolist(), problem.upper.tolist()
    for index, (value, lower, upper) in enumerate(zip(*columns, strict=True)):
        yield Setting("x", f"x[{index}]", value, lower, upper, "")
