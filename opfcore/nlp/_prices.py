"""Nodal prices and the multipliers of binding limits, from Ipopt's dual solution."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.nlp._model import Solution
from opfcore.nlp._program import OBJECTIVE
from opfcore.problems import Audit
from opfcore.problems.opf import device_label

_COST_TERMS = ("cost", "multi_fuel_cost", "renewable_cost")

#: The kind, element and outage of a limit, as in a ``LimitCheck``.
_Key: TypeAlias = tuple[str, str, int | None]


def nodal_prices(solution: Solution) -> Floats | None:
    """$/MWh by bus, NaN at a dead one, or ``None`` if the objective holds no cost.

    Other terms count as costs, at their weight over that of the cost.
    """
    model = solution.model
    weights = model.problem.objective
    weight = next((weights[name] for name in _COST_TERMS if weights.get(name)), None)
    if weight is None:
        return None
    multipliers = solution.iterate.row_multipliers
    per_pu = np.sum([multipliers[state.p_rows] for state in model.states], axis=0)
    per_pu += model.terms.load_slopes.get(OBJECTIVE, 0.0)
    prices = per_pu / model.problem.network.base_mva / weight
    return np.where(model.grid.topology.live_bus, prices, np.nan)


def limit_multipliers(solution: Solution, audit: Audit) -> tuple[float, ...]:
    """For each binding limit, how much the objective falls if it eases by one of its own units."""
    found: dict[_Key, float] = {}
    for key, multiplier in (*_of_controls(solution), *_of_states(solution)):
        found[key] = found.get(key, 0.0) + multiplier
    return tuple(
        abs(
            found.get(
                ("p" if check.kind == "zone" else check.kind, check.element, check.outage), 0.0
            )
        )
        for check in audit.binding
    )


def _of_controls(solution: Solution) -> Iterator[tuple[_Key, float]]:
    model, layout = solution.model, solution.model.problem._layout
    network = layout.network
    elements = [
        *(("p", network.generators._label(row)) for row in layout.generators),
        *(("voltage", network.buses._label(row)) for row in layout.buses),
        *(("control", device_label(network, device)) for device in layout.devices),
    ]
    multipliers = solution.iterate.variable_multipliers[model.columns] / layout.unit
    # A stepped control is held in place, and a fraction of a step more would be of no use.
    multipliers[model.problem.step > 0] = 0.0
    for (kind, element), multiplier in zip(elements, multipliers.tolist(), strict=True):
        yield (kind, element, None), multiplier


def _of_states(solution: Solution) -> Iterator[tuple[_Key, float]]:
    model, iterate = solution.model, solution.iterate
    network, base = model.problem.network, model.problem.network.base_mva
    tables = {
        "voltage": (network.buses, 1.0),
        "p": (network.generators, base),
        "q": (network.generators, base),
        "flow": (network.branches, base),
        "angle": (network.branches, np.degrees(1.0)),
    }
    for state in model.states:
        outage = None if state.grid.outage is None else state.grid.outage + 1
        for limits in state.limits:
            table, unit = tables[limits.kind]
            duals = iterate.row_multipliers if limits.on_rows else iterate.variable_multipliers
            rows, values = limits.elements, duals[limits.indices] / unit
            if limits.kind == "q":
                rows, values = _by_generator(solution, rows, values)
            for row, value in zip(rows.tolist(), values.tolist(), strict=True):
                yield (limits.kind, table._label(row), outage), value


def _by_generator(solution: Solution, buses: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The generators of a bus reach their reactive limits together."""
    topology = solution.model.grid.topology
    live = np.flatnonzero(topology.live_generator)
    return live, values[np.searchsorted(buses, topology.generator_row[live])]
