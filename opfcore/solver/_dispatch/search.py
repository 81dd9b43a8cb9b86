"""Search for the best dispatch with passes of dynamic programming.

Between two valve points a unit's cost is concave, so at an optimum nearly all units stand at
corners of their curves: limits, valve points, fuel changes and zone edges. A pass offers each unit
its corners and a grid. Each pass draws its grid, its bins and its order of units afresh, and is
narrowed by the best dispatch so far. What it finds is refined on ever finer grids round it.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from opfcore._support.typing import Floats
from opfcore.problems.dispatch import Fleet
from opfcore.solver._dispatch.programme import Dispatch, Options, best_balanced, best_combination

_GRID, _BINS = 48, 3000
# The search ends after this many passes in a row that bring nothing better.
_IDLE_PASSES, _MOST_PASSES = 6, 40
_FINE_GRID, _FINE_BINS = np.arange(-4, 5), 200
_FINEST_MW = 1e-5
_LEAST_GAIN = 1e-10


def passes(
    fleet: Fleet, start: Floats, rng: np.random.Generator, go_on: Callable[[], bool]
) -> Iterator[Dispatch]:
    """Yield each better dispatch, refined."""
    corners = [unit.corners() for unit in fleet.units]
    if not all(len(each) for each in corners):
        return
    best, idle = best_balanced(fleet, start[None]), 0
    for number in range(_MOST_PASSES):
        if idle == _IDLE_PASSES or not go_on():
            return
        found = _one_pass(fleet, corners, best, rng, go_on)
        idle += 1
        if _is_better(found, best) or (number == 0 and best.cost < math.inf):
            best, idle = refined(fleet, min(found, best, key=lambda one: one.cost), rng, go_on), 0
            yield best


def best_dispatch(
    fleet: Fleet, start: Floats, rng: np.random.Generator, go_on: Callable[[], bool]
) -> Floats | None:
    """The outputs that a single pass finds, unrefined."""
    corners = [unit.corners() for unit in fleet.units]
    if not all(len(each) for each in corners):
        return None
    found = _one_pass(fleet, corners, best_balanced(fleet, start[None]), rng, go_on)
    return found.mw if found.cost < math.inf else None


def refined(
    fleet: Fleet, best: Dispatch, rng: np.random.Generator, go_on: Callable[[], bool]
) -> Dispatch:
    """The local optimum near a dispatch that meets the demand."""
    corners = [unit.corners() for unit in fleet.units]
    step = max(unit.upper - unit.lower for unit in fleet.units) / _GRID / 2
    while step > _FINEST_MW and go_on():
        reach = step * _FINE_GRID[-1]
        options = [
            _options(unit.cost, own[np.abs(own - mw) <= reach], mw + step * _FINE_GRID)
            for unit, own, mw in zip(fleet.units, corners, best.mw, strict=True)
        ]
        found = best_combination(fleet, best, options, _FINE_BINS, rng, go_on)
        went_far = _is_better(found, best) and np.abs(found.mw - best.mw).max() > 0.9 * reach
        best = min(best, found, key=lambda one: one.cost)
        step /= 1 if went_far else 4
    return best


def _one_pass(
    fleet: Fleet,
    corners: list[Floats],
    known: Dispatch,
    rng: np.random.Generator,
    go_on: Callable[[], bool],
) -> Dispatch:
    options = []
    for unit, own, mw in zip(fleet.units, corners, known.mw, strict=True):
        shares = (np.arange(_GRID) + rng.random()) / _GRID
        options.append(
            _options(unit.cost, own, unit.lower + (unit.upper - unit.lower) * shares, [mw])
        )
    return best_combination(fleet, known, options, _BINS, rng, go_on)


def _options(cost: Callable[[Floats], Floats], *outputs: "Floats | list[float]") -> Options:
    mw = np.concatenate(outputs)
    costs = cost(mw)
    return Options(mw[costs < math.inf], costs[costs < math.inf])


def _is_better(found: Dispatch, best: Dispatch) -> bool:
    return found.cost + _LEAST_GAIN * abs(found.cost) < best.cost
