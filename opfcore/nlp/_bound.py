"""A value that no feasible point can beat."""

from opfcore._support.errors import InputError
from opfcore.problems import Problem

_BOUNDED_TERMS = ("cost", "multi_fuel_cost", "valve_point", "renewable_cost", "emission", "loss")


def lower_bound(problem: Problem) -> float:
    """A value, in the objective's units, below which no feasible point lies.

    It is the optimum of the second-order cone relaxation, in which taps, phase shifts and shunts
    are relaxed too, and it is ``inf`` if that proves the problem infeasible. Steps, prohibited
    zones, outages and your own limits are left out, which keeps the bound valid but may loosen it.

    The objective may weigh costs, emission and loss. For any other problem, :class:`InputError`
    says why there is no bound. This needs Clarabel, from the extra ``bound``.

    >>> round(opfcore.lower_bound(opfcore.study("gupta30/cost").problem), 1)
    799.5
    """
    from opfcore.nlp._relaxation import Relaxation
    from opfcore.problems.opf import OptimalPowerFlow

    if not isinstance(problem, Problem):
        raise InputError(
            f"lower_bound takes a problem, such as study.problem, not a {type(problem).__name__}."
        )
    if not isinstance(problem, OptimalPowerFlow):
        raise InputError(
            f"There is no lower bound for {problem.name}: the cone relaxation is that of an "
            f"optimal power flow on a fixed network, and this is a {type(problem).__name__}."
        )
    for name, weight in problem.objective.items():
        if weight and name not in _BOUNDED_TERMS:
            raise InputError(
                f"There is no lower bound for {problem.name}: the cone relaxation has no convex "
                f"form of the term {name!r}. It bounds sums of {', '.join(_BOUNDED_TERMS)}."
            )
    return Relaxation(problem).least_value()
