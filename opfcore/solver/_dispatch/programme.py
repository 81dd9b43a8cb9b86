"""Choose one output for each unit from a list, by dynamic programming over the total output.

At a price of power, each output has a reduced cost: its cost, less the price of what it delivers,
less the least such value of its unit. Any dispatch that meets the demand costs the dual value plus
its reduced costs, so outputs whose reduced costs exceed the gap to a known dispatch are dropped.

The units are then taken one by one. Partial dispatches that deliver nearly the same power share a
bin, in which the one with the least reduced cost survives. Each keeps its exact total, and at the
end one unit makes up what is missing.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from opfcore._support.typing import Bools, Floats, Ints
from opfcore.problems.dispatch import BALANCED_MW, Fleet, nearest_root

# The dispatches nearest to the demand, which are balanced and compared at their true cost.
_FINALISTS = 64
_BISECTIONS = 60
# A pass asks whether to go on after so many units.
_UNITS_PER_QUESTION = 8


class Options(NamedTuple):
    """The outputs that a unit may choose from, in MW, and their costs."""

    mw: Floats
    cost: Floats


class Dispatch(NamedTuple):
    mw: Floats
    cost: float


def best_combination(
    fleet: Fleet,
    known: Dispatch,
    options: Sequence[Options],
    bins: int,
    rng: np.random.Generator,
    go_on: Callable[[], bool],
) -> Dispatch:
    """The best that one pass finds, which may be worse than ``known`` or have an infinite cost."""
    centre, losses = known.mw, fleet.losses
    efficiency = losses.efficiencies(centre[None])[0]
    shortfall = fleet.demand - losses.delivered(centre[None]).item()
    moves = [each.mw - mw for each, mw in zip(options, centre, strict=True)]
    gains = [share * move for share, move in zip(efficiency, moves, strict=True)]
    price, reduced, dual = _reduced_costs([each.cost for each in options], gains, shortfall)
    gap = known.cost - dual + 1e-12 * abs(dual)

    total, value, surplus = np.zeros(1), np.zeros(1), np.zeros(1)
    # For each partial dispatch, B times its moves so far.
    coupling = np.zeros((1, len(centre)))
    trail: list[tuple[int, Ints, Floats]] = []
    for unit in rng.permutation(len(centre)).tolist():
        if len(trail) % _UNITS_PER_QUESTION == 0 and not go_on():
            return known
        useful = np.flatnonzero(reduced[unit] <= max(gap, 0))
        move = moves[unit][useful]
        totals = total[:, None] + gains[unit][useful]
        values = surpluses = surplus[:, None] + reduced[unit][useful]
        if losses.b is not None:
            extra = move * (2 * coupling[:, [unit]] + losses.b[unit, unit] * move)
            totals -= extra
            values = value[:, None] + reduced[unit][useful] + price * extra
        kept = _survivors(totals.ravel(), values.ravel(), surpluses.ravel() <= gap, bins, rng)
        parents, chosen = np.divmod(kept, len(useful))
        total, value, surplus = (each.ravel()[kept] for each in (totals, values, surpluses))
        if losses.b is not None:
            coupling = coupling[parents] + move[chosen, None] * losses.b[unit]
        trail.append((unit, parents, options[unit].mw[useful[chosen]]))

    states = np.argsort(np.abs(total - shortfall), kind="stable")[:_FINALISTS]
    finalists = np.empty((len(states), len(centre)))
    for unit, parents, outputs in reversed(trail):
        finalists[:, unit], states = outputs[states], parents[states]
    return best_balanced(fleet, finalists)


def best_balanced(fleet: Fleet, rows: Floats) -> Dispatch:
    """The cheapest way to meet the demand by moving one unit in one of ``rows``."""
    losses = fleet.losses
    shortfall = fleet.demand - losses.delivered(rows)
    moved = rows + nearest_root(shortfall[:, None], losses.efficiencies(rows), losses.diagonal)
    # Without this, a unit at its limit could not take up a rounding error.
    moved = np.where(np.abs(shortfall[:, None]) < BALANCED_MW, rows, moved)
    before, after = np.stack(
        [unit.cost(np.array([rows[:, i], moved[:, i]])) for i, unit in enumerate(fleet.units)], 2
    )
    change = moved - rows
    met = change * (losses.efficiencies(rows) - losses.diagonal * change) - shortfall[:, None]
    with np.errstate(invalid="ignore"):
        costs = before.sum(axis=1)[:, None] - before + after
    costs[np.isnan(costs) | (np.abs(met) > 1e-7)] = np.inf
    row, unit = np.unravel_index(np.argmin(costs), costs.shape)
    mw = rows[row].copy()
    if costs[row, unit] < np.inf:
        mw[unit] = moved[row, unit]
    return Dispatch(mw, float(costs[row, unit]))


def _reduced_costs(
    costs: Sequence[Floats], gains: Sequence[Floats], shortfall: float
) -> tuple[float, list[Floats], float]:
    """The price with the highest dual value, the reduced costs at that price, and that value."""
    counts = np.array([len(each) for each in costs])
    filled = np.arange(counts.max()) < counts[:, None]
    cost, gain = np.full(filled.shape, np.inf), np.zeros(filled.shape)
    cost[filled], gain[filled] = np.concatenate(costs), np.concatenate(gains)
    units = np.arange(len(counts))
    # The bisection is on the angle of the price, which needs no bracket.
    low, high = -1.57079632, 1.57079632
    for _ in range(_BISECTIONS):
        price = np.tan(middle := (low + high) / 2)
        supplied = gain[units, np.argmin(cost - price * gain, axis=1)].sum()
        low, high = (middle, high) if supplied < shortfall else (low, middle)
    net = cost - price * gain
    least = net.min(axis=1)
    reduced = [row[:count] for row, count in zip(net - least[:, None], counts, strict=True)]
    return float(price), reduced, float(least.sum() + price * shortfall)


def _survivors(
    totals: Floats, values: Floats, promising: Bools, bins: int, rng: np.random.Generator
) -> Ints:
    """The index of the least value in each bin of totals. The bins' edges are drawn at random."""
    states = np.flatnonzero(promising) if promising.any() else np.array([np.argmin(values)])
    if len(states) == 1:
        return states
    totals, values = totals[states], values[states]
    lowest = totals.min()
    width = max(totals.max() - lowest, 1e-12) / bins
    places = ((totals - lowest) / width + rng.random()).astype(np.int64)
    least, survivors = np.full(bins + 2, np.inf), np.full(bins + 2, -1)
    np.minimum.at(least, places, values)
    winners = np.flatnonzero(values == least[places])
    survivors[places[winners]] = states[winners]
    return survivors[survivors >= 0]
