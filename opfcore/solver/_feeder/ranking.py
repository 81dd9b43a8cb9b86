"""Comparing plans."""

import math

import numpy as np

from opfcore._support.typing import Bools, Floats, Ints
from opfcore.algorithms import Search
from opfcore.constraints import Population

#: The relative difference below which two plans count as equally good.
_ALIKE = 5e-5


def key_of(plan: Population) -> tuple[float, float]:
    return plan.violation.item(0), plan.objective.item(0)


def clearly_better(new: Population, old: Population) -> bool:
    (violation, objective), (old_violation, old_objective) = key_of(new), key_of(old)
    if old_violation:
        return violation < old_violation * (1 - _ALIKE)
    return not violation and objective < old_objective - _ALIKE * abs(old_objective)


def ranked(plans: Population) -> Ints:
    """The rows from best to worst, by the feasibility rule."""
    return np.lexsort((plans.objective, plans.violation))


def no_worse(new: Population, old: Population) -> Bools:
    alike = new.violation == old.violation
    return np.where(alike, new.objective <= old.objective, new.violation < old.violation)


def penalised(search: Search, plans: Population, weight: float) -> Floats:
    """The objective, plus ``weight`` times the best one so far for each p.u. of broken limits."""
    scale = abs(search.best.objective.item(0))
    return plans.objective + weight * (scale if 0 < scale < math.inf else 1) * plans.violation


def best_of_each(groups: int, *keys: Floats) -> Ints:
    """The row with the least keys in each of some equal runs of rows. The first key counts most."""
    order = np.lexsort([key.reshape(groups, -1) for key in reversed(keys)])
    rows: Ints = order[:, 0] + order.shape[1] * np.arange(groups)
    return rows
