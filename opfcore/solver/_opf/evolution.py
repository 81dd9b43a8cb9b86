"""Evolve the discrete settings: steps, fuels, sides of zones and valleys between valve points.

Every member is a local optimum of the smooth model at its setting, so members are compared by the
best that their settings allow.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from opfcore.nlp import Choice, Refiner, Setting, Solution, Spans, Steps, cross_borders, round_off

_MEMBERS, _OFFSPRING = 10, 10
_LEAST_GAIN = 1e-8


def evolve(
    refiner: Refiner,
    founders: Iterable[Solution],
    rng: np.random.Generator,
    threads: int | None,
    *,
    patience: int,
    iterations: int,
) -> Iterator[Solution]:
    """Yield each better member, until ``patience`` generations in a row bring none.

    It also ends after about so many ``iterations`` of the local solver, or if the model changes.
    """
    model, last = refiner.model(), refiner.iterations + iterations
    members = _fittest(one for one in founders if one.model is model)
    tried, idle = {one.setting for one in members}, 0
    while members and idle < patience and refiner.iterations < last and refiner.go_on():
        tasks: list[tuple[Solution, Setting]] = []
        for _ in range(10 * _OFFSPRING):
            # The better of two random members is the parent whose solution is the warm start.
            first = members[rng.integers(len(members), size=2).min()]
            second = members[rng.integers(len(members))]
            setting = _offspring(model.choices, first.setting, second.setting, rng)
            if setting not in tried and len(tasks) < _OFFSPRING:
                tried.add(setting)
                tasks.append((first, setting))
        if not tasks or refiner.model() is not model:
            return
        best = members[0].iterate.objective
        worst = members[-1].iterate.objective if len(members) == _MEMBERS else math.inf
        born = refiner.solve_all(tasks, "warm", threads, cutoff=worst)
        born = [round_off(refiner, one) for one in born if one.iterate.objective < worst]
        members = _fittest([*members, *born])
        idle += 1
        if members[0].iterate.objective < best - _LEAST_GAIN * abs(best):
            members, idle = _fittest([cross_borders(refiner, members[0]), *members]), 0
            yield members[0]


def _fittest(solutions: Iterable[Solution]) -> list[Solution]:
    """The best ones that converged, one for each setting, best first."""
    by_setting: dict[Setting, Solution] = {}
    for one in sorted(solutions, key=lambda one: one.iterate.objective):
        if one.iterate.converged and None not in one.setting and not one.model.elastic:
            by_setting.setdefault(one.setting, one)
    return list(by_setting.values())[:_MEMBERS]


def _offspring(
    choices: list[Choice], first: Setting, second: Setting, rng: np.random.Generator
) -> Setting:
    """A uniform crossover, in which up to three choices then move, upwards and downwards in turn.

    Opposite moves keep the total output, or the reactive power, about the same. The sites of
    devices stay those of ``first``, since they have a search of their own.
    """
    movable = np.array([isinstance(choice, Steps | Spans) for choice in choices])
    crossed = movable & (rng.random(len(first)) < 0.5)
    options = np.where(crossed, np.array(second), np.array(first))
    direction = rng.choice([-1, 1])
    moved = rng.permutation(np.flatnonzero(movable))[: rng.integers(4)]
    for index in moved:
        choice = choices[index]
        distance = rng.geometric(0.6)
        options[index] = np.clip(options[index] + direction * distance, 0, choice.count - 1)
        direction = -direction
    # Finer steps can make up for a move of a coarser one, if they are left to the local solver.
    steps = np.array([choice.step if isinstance(choice, Steps) else 0.0 for choice in choices])
    finer = (steps > 0) & (steps < steps[moved].max(initial=0) / 2) & (rng.random() < 0.5)
    loose = finer & [choice.relaxable for choice in choices]
    return tuple(
        None if free else option for free, option in zip(loose, options.tolist(), strict=True)
    )
