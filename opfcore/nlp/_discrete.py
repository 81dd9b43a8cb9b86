"""Find good discrete settings: round a relaxed solution, then search its neighbourhood."""

from collections.abc import Iterator
from itertools import combinations
from typing import TypeAlias

import numpy as np

from opfcore.nlp._choices import Setting, Steps
from opfcore.nlp._model import Solution
from opfcore.nlp._refiner import Checked, Refiner

#: A choice's index, and its new option.
_Move: TypeAlias = tuple[int, int]

# A relaxed value this near to an option, in p.u., is on it.
_ON_OPTION = 1e-6
# A move must gain this share of the objective, which is more than Ipopt's own error.
_LEAST_GAIN = 1e-8
# Pairs are made of this many of the single moves that lose least.
_PAIRED_MOVES = 6


def round_off(refiner: Refiner, solution: Solution) -> Solution:
    """Fix the relaxed choices, the clearest half at a time, and let the rest make up for them."""
    choices = solution.model.choices
    while None in solution.setting and solution.iterate.converged and refiner.go_on():
        nearest = solution.model.nearest_setting(solution)
        values = solution.model.values_of_choices(solution)
        offsets = {
            index: values[index] - np.clip(values[index], *choices[index].span(nearest[index]))
            for index, option in enumerate(solution.setting)
            if option is None
        }
        order = sorted(offsets, key=lambda index: abs(offsets[index]))
        settled = sum(abs(offset) < _ON_OPTION for offset in offsets.values())
        first = order[min(settled, len(order) - 1)]
        attempts = [
            [(index, nearest[index]) for index in order[: (settled + len(order) + 1) // 2]],
            [(first, nearest[first])],
            [
                (
                    first,
                    min(
                        max(nearest[first] + int(np.sign(offsets[first])), 0),
                        choices[first].count - 1,
                    ),
                )
            ],
        ]
        for setting in dict.fromkeys(_moved(solution.setting, moves) for moves in attempts):
            rounded = refiner.solve(solution, setting, "warm", elastic=solution.model.elastic)
            if rounded.iterate.converged:
                break
        else:
            return refiner.solve(solution, nearest, "near", elastic=True)
        solution = rounded
    return solution


def search_neighbourhood(refiner: Refiner, best: Checked, iterations: int) -> Iterator[Checked]:
    """Yield ever better points, one or two moves apart, within about so many Ipopt iterations."""
    last = refiner.iterations + iterations
    tried: dict[Setting, float] = {}
    while best.solution is not None:
        centre = best.solution
        tried[centre.setting] = centre.iterate.objective
        wanted = centre.iterate.objective - _LEAST_GAIN * abs(centre.iterate.objective)
        for setting in _neighbours(centre, tried):
            if refiner.iterations >= last or not refiner.go_on():
                return
            found = refiner.solve(centre, setting, "warm", elastic=centre.model.elastic)
            tried[setting] = found.iterate.objective if found.iterate.converged else np.inf
            if tried[setting] < wanted and (checked := refiner.confirm(found)).rank < best.rank:
                best = checked
                yield best
                break
        else:
            return


def _neighbours(centre: Solution, tried: dict[Setting, float]) -> Iterator[Setting]:
    """The untried settings one move away, the most promising first, and then pairs of moves."""
    moves = _promising_moves(centre)
    singles = {move: _moved(centre.setting, [move]) for move in moves}
    yield from (setting for setting in singles.values() if setting not in tried)
    mildest = sorted(moves, key=lambda move: tried[singles[move]])[:_PAIRED_MOVES]
    for pair in combinations(mildest, 2):
        if (setting := _moved(centre.setting, list(pair))) not in tried:
            yield setting


def _promising_moves(centre: Solution) -> list[_Move]:
    """A step goes only where the multiplier points downhill. Past a fuel or zone, it cannot tell."""
    slopes = -centre.iterate.variable_multipliers
    changes: dict[_Move, float] = {}
    for index, (choice, option) in enumerate(
        zip(centre.model.choices, centre.setting, strict=True)
    ):
        value = centre.iterate.x[choice.variable]
        for other in () if option is None else (option - 1, option + 1):
            if 0 <= other < choice.count:
                change = slopes[choice.variable] * (np.clip(value, *choice.span(other)) - value)
                if change < 0 or not isinstance(choice, Steps):
                    changes[index, other] = change
    return sorted(changes, key=changes.__getitem__)


def _moved(setting: Setting, moves: list[_Move]) -> Setting:
    options = dict(moves)
    return tuple(options.get(index, option) for index, option in enumerate(setting))
