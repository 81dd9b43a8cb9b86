"""The convex relaxation of an economic dispatch: the units cover at least the demand and loss."""

import numpy as np

from opfcore.problems import FEASIBILITY_TOLERANCE
from opfcore.problems.dispatch import EconomicDispatch
from opfcore.relaxation._affine import Affine
from opfcore.relaxation._costs import add_costs
from opfcore.relaxation._program import ConeProgram


def relax_dispatch(problem: EconomicDispatch) -> ConeProgram:
    program, fleet, base = ConeProgram(), problem._fleet(), problem.network.base_mva
    losses, slack = fleet.losses, FEASIBILITY_TOLERANCE
    lower, upper = p_range = np.array([problem.lower / base - slack, problem.upper / base + slack])
    pg = program.variables(lower, upper)
    curves = [weighted for unit in fleet.units for weighted in unit.curves]
    add_costs(program, pg, curves, p_range * base, base, problem.name)
    # The curves price the loss as the total output, from which the demand is still to be taken.
    loss_weight = problem.objective.get("loss", 0)
    program.minimise(Affine.constant(-loss_weight * (fleet.demand + slack * base)))

    spare = (pg * (1 - losses.b0)).summed_into(0, 1) - (fleet.demand + losses.b00) / base
    if losses.b is None:
        program.between(spare, -slack, slack)
        return program
    # Where B is not semidefinite, a multiple of the squares is added, and their chords pay for it.
    values, vectors = np.linalg.eigh(losses.b * base)
    shift = max(-values[0], 0)
    spare += (shift * ((lower + upper) * pg - lower * upper)).summed_into(0, 1) + slack
    roots = Affine((vectors * np.sqrt(values + shift)).T @ pg.matrix)
    parts = (2 * roots[np.array([row])] for row in range(len(roots)))
    program.norm_at_most(spare + 1, spare - 1, *parts)
    return program
