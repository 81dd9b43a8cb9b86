"""A value that no feasible point can beat."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from opfcore._support.checks import choice
from opfcore._support.errors import InputError
from opfcore.problems import Problem

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow
    from opfcore.relaxation._clarabel import Outcome
    from opfcore.relaxation._model import Relaxation

Kind: TypeAlias = Literal["auto", "cone", "semidefinite"]

# The size of the semidefinite blocks, as ``work`` counts it. The first takes some seconds, and the
# second takes some gigabytes.
_MOST_WORK = {"auto": 1e6, "semidefinite": 3e7}


def lower_bound(problem: Problem, *, relaxation: Kind = "auto") -> float:
    """A value, in the objective's units, below which no feasible point lies.

    It comes from a convex relaxation, in which taps, phase shifts and shunts are relaxed too, and
    it is ``inf`` if that proves the problem infeasible. The solver's multipliers are verified, so
    the value holds even where the solver ends inexactly. Steps, prohibited zones, outages and your
    own limits are left out, which keeps the bound valid but may loosen it.

    The objective may weigh costs, emission and loss. For any other problem, :class:`InputError`
    says why there is no bound. This needs Clarabel, from the extra ``bound``.

    :param relaxation: ``"cone"`` is the second-order cone relaxation. ``"semidefinite"`` is
        tighter and slower. ``"auto"`` uses it on networks of up to several hundred buses.

    >>> problem = opfcore.study("gupta30/cost").problem
    >>> round(opfcore.lower_bound(problem), 2)
    799.95
    >>> round(opfcore.lower_bound(problem, relaxation="cone"), 2)
    799.54
    """
    from opfcore.problems.dispatch import EconomicDispatch
    from opfcore.problems.opf import OptimalPowerFlow
    from opfcore.relaxation._clarabel import minimise
    from opfcore.relaxation._dispatch import relax_dispatch

    if not isinstance(problem, Problem):
        raise InputError(
            f"lower_bound takes a problem, such as study.problem, not a {type(problem).__name__}."
        )
    choice("relaxation", relaxation, get_args(Kind))
    if isinstance(problem, EconomicDispatch):
        outcome = minimise(relax_dispatch(problem), lambda: True)
    elif isinstance(problem, OptimalPowerFlow):
        outcome = relax(problem, relaxation, lambda: True)[1]
    else:
        raise InputError(
            f"There is no lower bound for {problem.name}: it is a {type(problem).__name__}, and "
            "only an optimal power flow and an economic dispatch have a relaxation."
        )
    if outcome.bound > -math.inf:
        return outcome.bound
    if "DualInfeasible" in outcome.status:
        reason = "the objective of its relaxation falls without end"
    else:
        reason = f"Clarabel ended with {outcome.status}, and its multipliers prove nothing"
    raise InputError(
        f"There is no lower bound for {problem.name}: {reason}. Give every generator a finite "
        "p_min and p_max, and every bus a finite vm_max."
    )


def relax(
    problem: "OptimalPowerFlow", kind: Kind, go_on: Callable[[], bool]
) -> tuple["Relaxation", "Outcome"]:
    """The relaxation, and the outcome with the best verified bound."""
    from opfcore.relaxation._chordal import work
    from opfcore.relaxation._clarabel import minimise
    from opfcore.relaxation._model import Relaxation

    for name, weight in problem.objective.items():
        term = problem._terms[name]
        if weight and term._output_curves() is None and term._loss_factor() is None:
            raise InputError(
                f"There is no lower bound for {problem.name}: the relaxation has no convex "
                f"form of the term {name!r}. It bounds generators' costs and emission, and loss."
            )
    model = Relaxation(problem)
    cliques = [] if kind == "cone" else model.cliques()
    if cliques and work(cliques) > _MOST_WORK[kind]:
        if kind == "semidefinite":
            raise InputError(
                f"{problem.name} is too large for the semidefinite relaxation: it has a block of "
                f"{max(map(len, cliques))} buses among {len(cliques):,}. Use the cone relaxation."
            )
        cliques = []
    outcome = minimise(model.program, go_on)
    if cliques and outcome.bound < math.inf and go_on():
        model.tighten(cliques)
        outcome = max(minimise(model.program, go_on), outcome, key=lambda one: one.bound)
    return model, outcome
