import numpy as np
import pytest
from pypower import idx_brch, idx_bus
from pypower.api import ppoption, runopf

import opfcore
from opfcore.limits import Outages
from tests.support.pglib import pglib_case
from tests.support.pypower_reference import matpower_case

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


def by_ipopt_alone(problem):
    return opfcore.solve(problem, evaluations=2, seed=1)


def changed(problem, table, column, row, amount):
    old = getattr(problem.network, table)
    values = getattr(old, column).copy()
    values[row] += amount
    return problem.replace(
        network=problem.network.replace(**{table: old.replace(**{column: values})})
    )


def slope(problem, *where, step):
    up, down = (by_ipopt_alone(changed(problem, *where, side * step)) for side in (1, -1))
    return (up.objective - down.objective) / (2 * step)


@pytest.mark.parametrize(
    ("load", "name"), [(matpower_case, "case30"), (pglib_case, "case118_ieee")]
)
def test_prices_and_flow_multipliers_agree_with_pypower(load, name):
    network = load(name)
    result = opfcore.solve(opfcore.OptimalPowerFlow(network), seed=1)
    theirs = runopf(opfcore.to_pypower(network), QUIET)
    np.testing.assert_allclose(result.prices, theirs["bus"][:, idx_bus.LAM_P], atol=1e-3, rtol=0)
    ours = np.zeros(len(network.branches))
    for check, multiplier in zip(result.binding, result.multipliers, strict=True):
        if check.kind == "flow":
            ours[int(check.element.split()[1]) - 1] = multiplier
    assert ours.max() > 1
    ends = theirs["branch"][:, [idx_brch.MU_SF, idx_brch.MU_ST]]
    np.testing.assert_allclose(ours, ends.sum(axis=1), atol=1e-3)


def test_a_price_is_the_cost_of_more_load_with_losses_weighed_and_outages(ieee30):
    problem = ieee30.replace(
        objective={"cost": 2, "loss": 1}, limits=[Outages([1], overload=1.1, voltage_margin=0.05)]
    )
    result = by_ipopt_alone(problem)
    assert any(check.outage for check in result.binding)
    assert result.prices[29] == pytest.approx(
        slope(problem, "buses", "pd", 29, step=0.02) / 2, rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "kind", "table", "bound", "step"),
    [
        ("case5_pjm", "voltage", "buses", "vm", 1e-4),
        ("case5_pjm", "p", "generators", "p", 0.05),
        ("case5_pjm", "q", "generators", "q", 0.05),
        ("case5_pjm__sad", "angle", "branches", "angle", 1e-3),
    ],
)
def test_a_multiplier_is_the_saving_from_easing_its_limit(name, kind, table, bound, step):
    problem = opfcore.OptimalPowerFlow(pglib_case(name))
    result = by_ipopt_alone(problem)
    pairs = zip(result.multipliers, result.binding, strict=True)
    multiplier, check = max(
        (pair for pair in pairs if pair[1].kind == kind), key=lambda pair: pair[0]
    )
    row = int(check.element.split()[1]) - 1
    upper = getattr(getattr(problem.network, table), f"{bound}_max")[row] == check.limit
    column = f"{bound}_max" if upper else f"{bound}_min"
    saving = slope(problem, table, column, row, step=step) * (-1 if upper else 1)
    assert saving > 0
    assert multiplier == pytest.approx(saving, rel=1e-2)


def test_there_are_no_prices_without_a_cost_or_without_refinement(ieee30):
    for result in (
        by_ipopt_alone(ieee30.replace(objective="loss")),
        opfcore.solve(ieee30, "de", evaluations=3000, seed=1),
    ):
        assert result.feasible
        assert (result.prices, result.multipliers) == (None, None)
