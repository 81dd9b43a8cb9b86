"""Nodal prices and the multipliers of binding limits, from the local solver's dual solution."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.nlp._model import Solution
from opfcore.nlp._program import OBJECTIVE
from opfcore.problems import Audit

#: The kind, element and outage of a limit, as in a ``LimitCheck``.
_Key: TypeAlias = tuple[str, str, int | None]

# An interior point leaves no multiplier exactly 0. One below this share of the largest counts as 0.
_NEGLIGIBLE = 1e-11


def nodal_prices(solution: Solution) -> Floats | None:
    """$/MWh by bus, NaN at a dead one, or ``None`` if the objective holds no cost.

    Other terms count as costs, at their weight over that of the cost.
    """
    model = solution.model
    weights = model.problem.objective
    costs = (name for name, term in model.problem._terms.items() if term._is_cost)
    weight = next((weights[name] for name in costs if weights.get(name)), None)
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
    elements = [
        ("p" if c < len(layout.pg) else "voltage", layout.label(c))
        for c in range(layout.devices.first)
    ]
    elements += [("site", "")] * len(layout.devices.variables)
    for device, row, _ in layout.devices.placed(solution.candidate):
        for index, column in enumerate(device.columns):
            elements[column] = "control", layout.listing.label(device, row, index)
    multipliers = solution.iterate.variable_multipliers[model.columns] / layout.unit
    # A stepped control is held in place, and a fraction of a step more would be of no use.
    multipliers[[*np.flatnonzero(layout.box.step), *layout.box.sizes]] = 0.0
    for (kind, element), multiplier in zip(elements, multipliers.tolist(), strict=True):
        yield (kind, element, None), multiplier


def _of_states(solution: Solution) -> Iterator[tuple[_Key, float]]:
    model, iterate = solution.model, solution.iterate
    least = _NEGLIGIBLE * np.abs(iterate.row_multipliers[1:]).max(initial=0)
    for state in model.states:
        outage = None if state.grid.outage is None else state.grid.outage + 1
        for limits in state.limits:
            duals = iterate.row_multipliers if limits.on_rows else iterate.variable_multipliers
            rows, values = limits.elements, duals[limits.indices]
            if limits.kind == "q":
                rows, values = _by_generator(solution, rows, values)
            kept = np.abs(values) > least
            for row, value in zip(rows[kept].tolist(), values[kept].tolist(), strict=True):
                yield (limits.kind, limits.label(row), outage), value / limits.one_pu


def _by_generator(solution: Solution, buses: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The generators of a bus reach their reactive limits together."""
    topology = solution.model.grid.topology
    live = np.flatnonzero(topology.live_generator)
    return live, values[np.searchsorted(buses, topology.generator_row[live])]
