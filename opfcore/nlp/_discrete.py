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
# A move must gain this share of the objective, which is more than the solver's own error.
_LEAST_GAIN = 1e-8
# So many of the single moves that lose least are also tried in pairs, or with all else relaxed.
_PAIRED_MOVES = 6
# An audit costs as much as several solves, so gains are audited once in so many iterations.
_ITERATIONS_PER_AUDIT = 200


def round_off(refiner: Refiner, solution: Solution, cutoff: float = np.inf) -> Solution:
    """Fix the half of the relaxed choices that lie nearest to an option, solve again, and repeat.

    At a dead end, the answer is the least violating point with the nearest setting. Once the
    objective is above ``cutoff``, the answer is a solve that has not converged.
    """
    while None in solution.setting and solution.iterate.converged and refiner.go_on():
        for setting in dict.fromkeys(_roundings(solution)):
            rounded = _solve_near(refiner, solution, setting, cutoff)
            if rounded.iterate.converged or rounded.iterate.cut_off:
                solution = rounded
                break
        else:
            nearest = refiner.model(elastic=True).nearest_setting(solution)
            return refiner.solve(solution, nearest, "near", elastic=True)
    return solution


def _solve_near(refiner: Refiner, centre: Solution, setting: Setting, cutoff: float) -> Solution:
    """A step is so short that a failed solve means an infeasible setting. Other moves are not."""
    model = centre.model
    persist = not all(isinstance(choice, Steps) for choice in model.choices)
    return refiner.solve(
        centre, setting, "warm", elastic=model.elastic, persist=persist, cutoff=cutoff
    )


def _roundings(solution: Solution) -> Iterator[Setting]:
    """Half of the open choices fixed, or else just one, or else that one the other way."""
    choices = solution.model.choices
    values = [solution.iterate.x.item(choice.variable) for choice in choices]
    nearest = [choice.nearest(value) for choice, value in zip(choices, values, strict=True)]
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
    """Yield ever better points near ``best``, within about so many iterations of the solver."""
    last, neighbours = refiner.iterations + iterations, _Neighbours()
    # With outages, only the confirmation tells whether a gain is real.
    spacing = 0 if refiner.problem.outages else _ITERATIONS_PER_AUDIT
    while best.solution is not None:
        path, due = [best.solution], refiner.iterations + spacing
        while (found := _better_neighbour(refiner, path[-1], neighbours, last)) is not None:
            path.append(found)
            if refiner.iterations >= due:
                break
        for checked in map(refiner.confirm, reversed(path[1:])):
            if checked.rank < best.rank:
                best = checked
                yield best
                break
        if found is None and (len(path) == 1 or best.solution is path[-1]):
            return


def _better_neighbour(
    refiner: Refiner, centre: Solution, neighbours: "_Neighbours", last_iteration: int
) -> Solution | None:
    for setting in neighbours.around(centre):
        if refiner.iterations >= last_iteration or not refiner.go_on():
            break
        found = _solve_near(refiner, centre, setting, centre.iterate.objective)
        if _gains(found, centre):
            found = round_off(refiner, found, centre.iterate.objective)
        valued = found.iterate.converged or found.iterate.cut_off
        neighbours.tried[setting] = found.iterate.objective if valued else np.inf
        if _gains(found, centre):
            return found
    return None


def _gains(new: Solution, old: Solution) -> bool:
    wanted = old.iterate.objective - _LEAST_GAIN * abs(old.iterate.objective)
    comparable = new.iterate.converged and new.model.elastic == old.model.elastic
    return comparable and new.iterate.objective < wanted


class _Neighbours:
    """Proposes settings, and learns from their objectives which steps are too long to pay."""

    def __init__(self) -> None:
        #: The objective of each setting so far.
        self.tried: dict[Setting, float] = {}
        #: By choice, how much more a step has cost than its slope foretold.
        self._curvature: dict[int, float] = {}

    def around(self, centre: Solution) -> Iterator[Setting]:
        """Untried settings. Each must be entered in ``tried`` before the next is asked for."""
        self.tried[centre.setting] = centre.iterate.objective
        yield from (setting for setting in self._in_order(centre) if setting not in self.tried)

    def _in_order(self, centre: Solution) -> Iterator[Setting]:
        """Single moves that should gain, pairs, moves with all else relaxed, then the rest."""
        choices, slopes = centre.model.choices, _promising_moves(centre)
        changes = {move: slope + self._curvature.get(move[0], 0) for move, slope in slopes.items()}
        moves = sorted(changes, key=changes.__getitem__)
        doubtful = [m for m in moves if changes[m] > 0 and m[0] in self._curvature]
        for move in (move for move in moves if move not in doubtful):
            yield (setting := _moved(centre.setting, [move]))
            changes[move] = self.tried[setting] - centre.iterate.objective
            if isinstance(choices[move[0]], Steps):
                self._curvature[move[0]] = changes[move] - slopes[move]
        moves.sort(key=changes.__getitem__)
        for pair in combinations(moves[:_PAIRED_MOVES], 2):
            yield _moved(centre.setting, list(pair))
        relaxed = tuple(
            None if choice.relaxable else option
            for choice, option in zip(choices, centre.setting, strict=True)
        )
        steps = [move for move in moves if isinstance(choices[move[0]], Steps)]
        yield from (_moved(relaxed, [move]) for move in moves if move not in steps[_PAIRED_MOVES:])
        yield from (_moved(centre.setting, [move]) for move in doubtful)


def _single_moves(centre: Solution) -> Iterator[tuple[int, Choice, int, float]]:
    """Each fixed choice with its index, an option next to its own, and its variable's value."""
    for index, choice in enumerate(centre.model.choices):
        own = centre.setting[index]
        for option in () if own is None else (own - 1, own + 1):
            if 0 <= option < choice.count:
                yield index, choice, option, centre.iterate.x.item(choice.variable)


def _promising_moves(centre: Solution) -> dict[_Move, float]:
    """With the change that the multipliers predict. A step never goes uphill."""
    iterate = centre.iterate
    changes: dict[_Move, float] = {}
    for index, choice, option, value in _single_moves(centre):
        slope = -iterate.variable_multipliers[choice.variable]
        if choice.ripple is not None:
            slope -= choice.ripple.slope(value, iterate.row_multipliers)
        change = slope * (choice.landing(option, value) - value)
        if change < 0 or not isinstance(choice, Steps):
            changes[index, option] = change
    return changes


def _moved(setting: Setting, moves: list[_Move]) -> Setting:
    options = list(setting)
    for index, option in moves:
        options[index] = option
    return tuple(options)
