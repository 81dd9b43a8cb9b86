"""Choose the valleys of all generators at once, by an economic dispatch in place of the network.

Moves of one or two generators cannot rearrange many valve points, fuels or zones. The dispatch's
dynamic programme can. It sees the network only through the nodal prices of a known optimum, as a
loss factor for each generator, so what it proposes is a start and no answer.
"""

from collections.abc import Callable

import numpy as np

from opfcore._support.typing import Floats
from opfcore.nlp import Solution
from opfcore.problems.dispatch import Fleet, Losses, units_of
from opfcore.solver._dispatch import best_dispatch

# Congestion can give a bus any price, but a loss factor stays within these.
_EFFICIENCIES = 0.5, 1.5


def redispatched(
    solution: Solution, error: float, rng: np.random.Generator, go_on: Callable[[], bool]
) -> Floats | None:
    """Outputs in p.u. that deliver as much as ``solution``, give or take a share ``error``."""
    model = solution.model
    problem, topology = model.problem, model.grid.topology
    base, weights = problem.network.base_mva, problem.objective
    terms = [(weight, problem._terms[name]) for name, weight in weights.items() if weight]
    curves = [(weight, curve) for weight, term in terms for curve in term._output_curves() or ()]
    loss_weight = sum(weight * (term._loss_factor() or 0) for weight, term in terms)

    mw = solution.pg * base
    reach = np.abs(mw).sum()
    lower, upper = np.clip(model.grid.p_range * base, -reach, reach)
    prices = solution.iterate.row_multipliers[model.states[0].p_rows[topology.generator_row]]
    usual = np.median(prices[topology.live_generator])
    efficiency = np.clip(prices / usual, *_EFFICIENCIES) if usual else np.ones(len(mw))
    fleet = Fleet(
        units_of(lower, upper, curves, problem._zones, loss_weight),
        Losses(None, 1 - efficiency, 0.0),
        (efficiency * mw).sum() * (1 + error * rng.normal()),
    )
    found = best_dispatch(fleet, np.clip(mw, lower, upper), rng, go_on)
    return None if found is None else found / base
