"""Evolve the discrete settings: steps, fuels, sides of zones and valleys between valve points.

Every member is a local optimum of the smooth model at its setting, so members are compared by the
best that their settings allow.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from opfcore.nlp import Choice, Refiner, Setting, Solution, Spans, Steps, cross_borders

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
        members = _fittest([*members, *refiner.solve_all(tasks, "warm", threads)])
        idle += 1
        if members[0].iterate.objective < best - _LEAST_GAIN * abs(best):
            members, idle = _fittest([cross_borders(refiner, members[0]), *members]), 0
            yield members[0]


def _fittest(solutions: Iterable[Solution]) -> list[Solution]:
    """The best ones that converged, one for each setting, best first."""
    by_setting: dict[Setting, Solution] = {}
    for one in sorted(solutions, key=lambda one: one.iterate.objective):
        if one.iterate.converged:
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
    for index in rng.permutation(np.flatnonzero(movable))[: rng.integers(4)]:
        choice = choices[index]
        distance = 1 if isinstance(choice, Steps) else rng.geometric(0.6)
        options[index] = np.clip(options[index] + direction * distance, 0, choice.count - 1)
        direction = -direction
    return tuple(options.tolist())
