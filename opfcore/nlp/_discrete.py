"""Find good discrete settings: round a relaxed solution, then search its neighbourhood."""

from collections.abc import Iterator
from itertools import combinations
from typing import TypeAlias

import numpy as np

from opfcore.nlp._choices import Choice, Setting, Steps
from opfcore.nlp._model import Solution
from opfcore.nlp._refiner import Checked, Refiner

#: A choice's index, and its new option.
_Move: TypeAlias = tuple[int, int]

# A relaxed value this near to an option, in p.u., is on it.
_ON_OPTION = 1e-6
# Less than the margin between two fuels, which is not to be crossed unasked.
_ON_BORDER = 5e-8
# A move must gain this share of the objective, which is more than Ipopt's own error.
_LEAST_GAIN = 1e-8
# Pairs are made of this many of the single moves that lose least.
_PAIRED_MOVES = 6


def round_off(refiner: Refiner, solution: Solution) -> Solution:
    """Fix the relaxed choices, the clearest half at a time, and let the rest make up for them.

    At a dead end, the answer is the least violating point with the nearest setting.
    """
    elastic = solution.model.elastic
    while None in solution.setting and solution.iterate.converged and refiner.go_on():
        for setting in dict.fromkeys(_roundings(solution)):
            rounded = refiner.solve(solution, setting, "warm", elastic=elastic)
            if rounded.iterate.converged:
                solution = rounded
                break
        else:
            nearest = refiner.model(elastic=True).nearest_setting(solution)
            return refiner.solve(solution, nearest, "near", elastic=True)
    return solution


def _roundings(solution: Solution) -> Iterator[Setting]:
    """Half of the open choices fixed, or else just one, or else that one the other way."""
    choices, nearest = solution.model.choices, solution.model.nearest_setting(solution)
    values = solution.model.values_of_choices(solution)
    offsets = {
        index: values[index] - choices[index].landing(nearest[index], values[index])
        for index, option in enumerate(solution.setting)
        if option is None
    }
    order = sorted(offsets, key=lambda index: abs(offsets[index]))
    settled = sum(abs(offset) < _ON_OPTION for offset in offsets.values())
    half = order[: (settled + len(order) + 1) // 2]
    yield _moved(solution.setting, [(index, nearest[index]) for index in half])
    first = order[min(settled, len(order) - 1)]
    for option in (nearest[first], nearest[first] + int(np.sign(offsets[first]))):
        if 0 <= option < choices[first].count:
            yield _moved(solution.setting, [(first, option)])


def cross_borders(refiner: Refiner, solution: Solution) -> Solution:
    """Where an output presses on a crest or a kink at which the cost does not jump, go on."""
    while solution.iterate.converged and not solution.model.elastic and refiner.go_on():
        moves = [
            (index, option)
            for index, choice, option, value in _single_moves(solution)
            if abs(np.clip(value, *choice.span(option)) - value) < _ON_BORDER
        ]
        if not moves:
            break
        beyond = refiner.solve(solution, _moved(solution.setting, moves), "warm")
        if not _gains(beyond, solution):
            break
        solution = beyond
    return solution


def search_neighbourhood(refiner: Refiner, best: Checked, iterations: int) -> Iterator[Checked]:
    """Yield ever better points near ``best``, within about so many iterations of Ipopt."""
    last = refiner.iterations + iterations
    tried: dict[Setting, float] = {}
    while best.solution is not None:
        centre, elastic = best.solution, best.solution.model.elastic
        tried[centre.setting] = centre.iterate.objective
        for setting in _neighbours(centre, tried):
            if refiner.iterations >= last or not refiner.go_on():
                return
            found = refiner.solve(centre, setting, "warm", elastic=elastic)
            if _gains(found, centre):
                found = round_off(refiner, found)
            tried[setting] = found.iterate.objective if found.iterate.converged else np.inf
            if _gains(found, centre) and (checked := refiner.confirm(found)).rank < best.rank:
                best = checked
                yield best
                break
        else:
            return


def _gains(new: Solution, old: Solution) -> bool:
    wanted = old.iterate.objective - _LEAST_GAIN * abs(old.iterate.objective)
    comparable = new.iterate.converged and new.model.elastic == old.model.elastic
    return comparable and new.iterate.objective < wanted


def _neighbours(centre: Solution, tried: dict[Setting, float]) -> Iterator[Setting]:
    """Untried settings: single moves, then pairs, then single moves with all else relaxed."""
    moves = _promising_moves(centre)
    singles = {move: _moved(centre.setting, [move]) for move in moves}
    yield from (setting for setting in singles.values() if setting not in tried)
    mildest = sorted(moves, key=lambda move: tried[singles[move]])
    pairs = [
        _moved(centre.setting, list(pair)) for pair in combinations(mildest[:_PAIRED_MOVES], 2)
    ]
    relaxed = tuple(
        None if choice.relaxable else option
        for choice, option in zip(centre.model.choices, centre.setting, strict=True)
    )
    wider = [*pairs, *(_moved(relaxed, [move]) for move in mildest)]
    yield from (setting for setting in wider if setting not in tried)


def _single_moves(centre: Solution) -> Iterator[tuple[int, Choice, int, float]]:
    """Each fixed choice with its index, an option next to its own, and its variable's value."""
    for index, choice in enumerate(centre.model.choices):
        own = centre.setting[index]
        for option in () if own is None else (own - 1, own + 1):
            if 0 <= option < choice.count:
                yield index, choice, option, centre.iterate.x.item(choice.variable)


def _promising_moves(centre: Solution) -> list[_Move]:
    """In order of the change that the multipliers predict. A step never goes uphill."""
    iterate = centre.iterate
    changes: dict[_Move, float] = {}
    for index, choice, option, value in _single_moves(centre):
        slope = -iterate.variable_multipliers[choice.variable]
        if choice.ripple is not None:
            slope -= choice.ripple.slope(value, iterate.row_multipliers)
        change = slope * (choice.landing(option, value) - value)
        if change < 0 or not isinstance(choice, Steps):
            changes[index, option] = change
    return sorted(changes, key=changes.__getitem__)


def _moved(setting: Setting, moves: list[_Move]) -> Setting:
    options = dict(moves)
    return tuple(options.get(index, option) for index, option in enumerate(setting))
