"""Any optimiser of pymoo as an algorithm."""

import copy
import importlib
import inspect
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.extras import import_extra
from opfcore._support.typing import Floats
from opfcore.algorithms._bridges.bridge import HUGE, Bridge, Scorer, SearchEndedError
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import even_weights
from opfcore.constraints import FeasibilityRule, Population

# The reference directions of an optimiser that is given by name, and needs some.
_DIRECTIONS = 100
# The key under which pymoo's individuals carry their row of our population.
_MEMBER = "opfcore_row"


@dataclass(frozen=True, kw_only=True)
class Pymoo(Bridge):
    """An optimiser of pymoo, for one objective or for a front. It needs the extra ``pymoo``.

    Under the default rule, the optimiser handles the constraints in its own way. If it has no such
    way, every infeasible candidate scores worse than any feasible one.

    >>> from pymoo.algorithms.soo.nonconvex.es import ES
    >>> problem = opfcore.study("ieee30/cost").problem
    >>> strategy = opfcore.algorithms.Pymoo(ES(n_offsprings=50))
    >>> opfcore.solve(problem, strategy, evaluations=200, seed=1).algorithm
    'pymoo:ES'
    """

    _library: ClassVar[str] = "pymoo"

    @property
    def multi_objective(self) -> bool:
        given = self.optimiser
        kind = _class_named(given) if isinstance(given, str) else type(given)
        return any(".moo." in base.__module__ for base in kind.__mro__)

    def _fresh(self, *, objectives: int) -> Any:
        given = self.optimiser
        if isinstance(given, _pymoo("core.algorithm").Algorithm):
            return copy.deepcopy(given)
        if not isinstance(given, str):
            raise InputError(
                "Pymoo takes an optimiser object, such as NSGA2(pop_size=50), or the name of its "
                f"class, not {given!r}."
            )
        kind, size = _class_named(given), self.population_size
        options: dict[str, Any] = {} if size is None else {"pop_size": size}
        if "ref_dirs" in inspect.signature(kind).parameters:
            options = {"ref_dirs": even_weights(objectives, size or _DIRECTIONS)}
        try:
            return kind(**options)
        except Exception as error:
            raise InputError(
                f"pymoo could not make a {given} ({error}). Make the object yourself, and pass it."
            ) from error

    def _run(self, search: Search, scorer: Scorer, seed: int) -> Population:
        if search.terms == () and self.multi_objective:
            raise InputError(f"{self.name} needs several objectives. Use it with trade_off.")
        optimiser = None
        # An optimiser refuses constraints, or a kind of problem, by an assertion.
        if type(self.constraints) is FeasibilityRule:
            with suppress(AssertionError):
                optimiser = self._set_up(search, scorer, seed, constrained=True)
        try:
            optimiser = optimiser or self._set_up(search, scorer, seed, constrained=False)
        except AssertionError as error:
            raise InputError(f"{self.name} does not suit this problem: {error}") from error
        with suppress(SearchEndedError):
            _first_generation(optimiser, search.starts[:, scorer.free], scorer)
            while optimiser.has_next():
                optimiser.next()
        return search.best.joined(*_members(optimiser))

    def _set_up(self, search: Search, scorer: Scorer, seed: int, *, constrained: bool) -> Any:
        objectives = max(len(search.terms), 1)
        constraints = len(search.problem.constraint_names) * constrained

        def evaluate(points: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            members = scorer.evaluate(points)
            values = members.objectives if constraints else scorer.penalised(members)
            out["F"] = np.minimum(values, HUGE)
            if constraints:
                out["G"] = np.minimum(members.by_constraint, HUGE)
            out[_MEMBER] = np.array([_Member(members, row) for row in range(len(members))])

        problem = _pymoo("core.problem").Problem(
            n_var=len(scorer.lower),
            n_obj=objectives,
            n_ieq_constr=constraints,
            xl=scorer.lower,
            xu=scorer.upper,
        )
        problem._evaluate = evaluate
        termination = _pymoo("core.termination").NoTermination()
        if search.budget is not None:
            termination = ("n_eval", search.remaining)
        optimiser = self._fresh(objectives=objectives)
        optimiser.setup(problem, termination=termination, seed=seed, verbose=False)
        return optimiser


@dataclass(frozen=True, slots=True)
class _Member:
    batch: Population
    row: int


def _first_generation(optimiser: Any, starts: Floats, scorer: Scorer) -> None:
    """The user's starting points take the place of the first that the optimiser draws."""
    drawn = optimiser.infill()
    for individual, start in zip(drawn, starts, strict=False):
        individual.X = np.clip(start, scorer.lower, scorer.upper)
    optimiser.evaluator.eval(optimiser.problem, drawn, algorithm=optimiser)
    optimiser.advance(infills=drawn)


def _members(optimiser: Any) -> list[Population]:
    """The last population and the optimiser's own choice of the best, with our scores."""
    groups = [group for group in (optimiser.pop, optimiser.opt) if group is not None]
    members = [individual.get(_MEMBER) for group in groups for individual in group]
    return [member.batch[member.row] for member in members if member is not None]


def _pymoo(module: str) -> Any:
    return import_extra(f"pymoo.{module}", extra="pymoo", purpose="An optimiser from pymoo")


@cache
def _class_named(name: str) -> type:
    """pymoo has no list of its optimisers, and importing them all would need further libraries."""
    root = Path(_pymoo("core.algorithm").__file__).parents[1]
    classes = [
        (found, base, ".".join(("pymoo", *file.relative_to(root).with_suffix("").parts)))
        for file in sorted(root.glob("algorithms/[ms]oo/**/*.py"))
        for found, base in re.findall(r"^class (\w+)\((\w+)", file.read_text("utf-8"), re.MULTILINE)
    ]
    modules: dict[str, str] = {}
    while subclasses := {
        found: module
        for found, base, module in classes
        if found not in modules and (base in modules or base.endswith(("Algorithm", "LocalSearch")))
    }:
        modules |= subclasses
    if name not in modules:
        raise UnknownNameError("pymoo optimiser", name, modules)
    try:
        kind: type = getattr(importlib.import_module(modules[name]), name)
    except Exception as error:
        raise InputError(f"pymoo could not load {name}: {error}") from error
    return kind
