"""The five modes: what is searched, and in which order."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from opfcore._support.errors import OpfcoreWarning
from opfcore._support.typing import Floats
from opfcore.algorithms import Algorithm, Search
from opfcore.constraints import Population
from opfcore.parts import Limit, Term
from opfcore.problems.feeder import FeederProblem
from opfcore.solver._feeder.local import LocalSearch
from opfcore.solver._feeder.memetic import descend, evolve
from opfcore.solver._feeder.stage import Stage
from opfcore.solver._feeder.views import Part, Plans

_EVALUATIONS_PER_VARIABLE = 30_000
_LEAST_EVALUATIONS = 50_000
#: Evaluations times buses. It holds a default run to about a minute on the largest feeders.
_MOST_WORK = 10**9
#: The share of a stage's budget that is kept for local moves after a named algorithm.
_REFINING = 0.15


def default_budget(problem: FeederProblem) -> int:
    wanted = _EVALUATIONS_PER_VARIABLE * len(problem.lower)
    return max(_LEAST_EVALUATIONS, min(wanted, _MOST_WORK // len(problem.network.buses)))


def solve_feeder(search: Search, method: Algorithm | None, *, refine: bool) -> tuple[str, ...]:
    """Leave the answer in ``search.best``, and say what ran. No method means the default solver."""
    problem = search.problem
    assert isinstance(problem, FeederProblem)
    run = _Run(method, refine, search.starts, [])
    held = problem.nominal
    switches, devices = problem._layout.picks, slice(problem._layout.loops, len(held))
    subject = "devices" if problem.controls else "DG"
    with search:
        if not len(held):
            search.evaluate([held])
            return ("a load flow of the only radial configuration",)
        if problem._stages == ("switches", "devices"):
            if switches.stop and search.remaining > 1:
                held[switches] = _reconfigure_without_devices(search, problem, run)
            run.search(search, problem, held, devices, subject)
        elif problem._stages == ("devices", "switches") and switches.stop:
            held = run.search(search, problem, held, devices, subject, share=0.5)
            run.search(search, problem, held, switches, "switches")
        elif method is not None and not refine:
            search.run(method)
            return (method.name,)
        else:
            run.search(search, problem, held, slice(0, len(held)))
    return tuple(run.stages)


def _reconfigure_without_devices(search: Search, problem: FeederProblem, run: "_Run") -> Floats:
    bare, picks = _without_devices(problem), problem._layout.picks
    with_devices = Part(problem, problem.nominal, picks).to_whole
    with Stage(search, bare, 0.5, to_outer=with_devices) as stage:
        run.search(stage, bare, bare.nominal, picks, "switches")
    if run.stages:
        search.record.end_stage(run.stages[-1])
    picked: Floats = stage.best.x[0]
    return picked


def _without_devices(problem: FeederProblem) -> FeederProblem:
    """Terms and limits that are about the devices go with them."""

    def keeping(parts: list[Term | Limit]) -> FeederProblem:
        gone = {term.name for term in problem.terms if term not in parts}
        return problem.replace(
            objective={name: w for name, w in problem.objective.items() if name not in gone}
            or None,
            controls=(),
            terms=[part for part in parts if isinstance(part, Term)],
            limits=[part for part in parts if isinstance(part, Limit)],
            mode="switches",
            dg_units=0,
        )

    def stands_alone(part: Term | Limit) -> bool:
        try:
            bare = keeping([part])
            bare.evaluate([bare.nominal])
        except KeyError:  # It reads an entry of state.controls.
            return False
        return True

    parts: list[Term | Limit] = [*problem.terms, *problem.limits]
    with warnings.catch_warnings(action="ignore", category=OpfcoreWarning):
        return keeping([part for part in parts if part._reads_flow and stands_alone(part)])


@dataclass(frozen=True)
class _Run:
    """How each stage is searched, and a phrase for each that has been."""

    method: Algorithm | None
    refine: bool
    #: The user's starting points. A stage takes from them the variables that it searches.
    starts: Floats
    stages: list[str]

    def search(
        self,
        search: Search,
        problem: FeederProblem,
        held: Floats,
        free: slice,
        subject: str = "",
        share: float = 1.0,
    ) -> Floats:
        """The best candidate found that is like ``held`` but for the free variables."""
        if not search.remaining:
            return held
        part, label = Part(problem, held, free), f"{subject}: " if subject else ""
        starts = np.vstack([self.starts[:, free], held[free]])
        if self.method is None:
            moved = _move_locally(search, problem, part, free, starts, share, evolve)
            self._end_stage(search, label + "evolution with local moves")
            return moved

        first = share * (1 - _REFINING * self.refine)
        with Stage(search, part, first, start=starts) as stage:
            stage.run(self.method)
        self._end_stage(search, label + self.method.name)
        if self.refine and search.remaining:
            rest = (share - first) / (1 - first)
            moved = _move_locally(search, problem, part, free, stage.best.x, rest, descend)
            self._end_stage(search, label + "local moves")
            return moved
        best: Floats = part.to_whole(stage.best.x)[0]
        return best

    def _end_stage(self, search: Search, name: str) -> None:
        self.stages.append(name)
        search.record.end_stage(name)


def _move_locally(
    search: Search,
    problem: FeederProblem,
    part: Part,
    free: slice,
    starts: Floats,
    share: float,
    improve: Callable[[Search, LocalSearch, Population], None],
) -> Floats:
    plans = Plans(problem)
    with Stage(search, plans, share) as stage:
        scored = stage.evaluate(plans.from_whole(part.to_whole(starts)))
        improve(stage, LocalSearch(problem, free, stage.rng), scored)
    best: Floats = plans.to_whole(stage.best.x)[0]
    return best
