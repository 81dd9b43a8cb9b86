"""Any optimiser of mealpy as an algorithm."""

import copy
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.extras import import_extra
from opfcore._support.typing import Floats
from opfcore.algorithms._bridges.bridge import Bridge, Scorer, SearchEndedError
from opfcore.algorithms._search import Search
from opfcore.constraints import Population

# The length of the run, on a cheap function, that counts an optimiser's evaluations per epoch.
_TRIAL_EPOCHS = 10


@dataclass(frozen=True, kw_only=True)
class Mealpy(Bridge):
    """An optimiser of mealpy, which needs the extra ``mealpy``.

    Its ``epoch`` is set so that its schedules span the budget. It runs in mealpy's ``"swarm"``
    mode where it can, which evaluates a whole population at a time.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> shade = opfcore.algorithms.Mealpy("OriginalSHADE", population_size=20)
    >>> opfcore.solve(problem, shade, evaluations=200, seed=1).algorithm
    'mealpy:OriginalSHADE'
    """

    _library: ClassVar[str] = "mealpy"

    def _fresh(self, *, objectives: int) -> Any:
        given = self.optimiser
        if isinstance(given, _mealpy().Optimizer):
            return copy.deepcopy(given)
        if not isinstance(given, str):
            raise InputError(
                "Mealpy takes an optimiser object, such as mealpy.FFA.OriginalFFA(), or the name "
                f"of its class, not {given!r}."
            )
        if given not in _classes():
            # There are over 200, and most begin with "Original".
            stem = given.removeprefix("Original").lower()
            near = [name for name in _classes() if stem in name.lower()]
            raise UnknownNameError("mealpy optimiser", given, near or _classes())
        size = {} if self.population_size is None else {"pop_size": self.population_size}
        try:
            return _classes()[given](**size)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"mealpy could not make a {given} ({error}). Make the object yourself, and pass it."
            ) from error

    def _run(self, search: Search, scorer: Scorer, seed: int) -> Population:
        optimiser = self._fresh(objectives=1)
        if search.budget is not None:
            left = search.remaining - optimiser.pop_size
            optimiser.epoch = max(math.ceil(left / self._evaluations_per_epoch(scorer)), 2)
        first = search.first_population(optimiser.pop_size)
        known: dict[bytes, float] = {}
        scores = scorer.penalised(first)[:, 0].tolist()
        starts = first.x[:, scorer.free]
        known.update(zip((row.tobytes() for row in starts), scores, strict=True))

        def objective(point: Floats) -> float:
            score = known.pop(np.asarray(point).tobytes(), None)
            return scorer.penalised(scorer.evaluate(point)).item() if score is None else score

        # mealpy asks for one score at a time, so a population's scores are worked out beforehand.
        one_by_one = optimiser.update_target_for_population

        def update_targets(agents: list[Any]) -> Any:
            if agents and optimiser.mode == "swarm":
                points = [np.asarray(agent.solution) for agent in agents]
                scores = scorer.penalised(scorer.evaluate(points))[:, 0].tolist()
                known.update(zip((point.tobytes() for point in points), scores, strict=True))
            return one_by_one(agents)

        optimiser.update_target_for_population = update_targets
        with suppress(SearchEndedError):
            _solve(optimiser, objective, scorer, seed, starting_solutions=starts)
        return search.best

    def _evaluations_per_epoch(self, scorer: Scorer) -> float:
        trial, calls = self._fresh(objectives=1), 0

        def objective(point: Floats) -> float:
            nonlocal calls
            calls += 1
            return float(
                np.sum(((point - scorer.lower) / (scorer.upper - scorer.lower) - 0.3) ** 2)
            )

        trial.epoch = _TRIAL_EPOCHS
        _solve(trial, objective, scorer, 0)
        return float(max(calls - trial.pop_size, 1)) / _TRIAL_EPOCHS


def _solve(optimiser: Any, objective: Any, scorer: Scorer, seed: int, **options: Any) -> None:
    problem = {
        "obj_func": objective,
        "bounds": _mealpy().FloatVar(lb=scorer.lower, ub=scorer.upper),
        "minmax": "min",
        "log_to": None,
    }
    mode = "swarm" if optimiser.is_parallelizable else "single"
    optimiser.solve(problem, mode=mode, seed=seed, **options)


def _mealpy() -> Any:
    return import_extra("mealpy", extra="mealpy", purpose="An optimiser from mealpy")


@cache
def _classes() -> dict[str, Any]:
    classes: dict[str, Any] = _mealpy().get_all_optimizers(verbose=False)
    return classes
