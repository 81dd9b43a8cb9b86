"""A user's own terms and limits."""

import numpy as np
import pytest
from pypower.idx_brch import PF
from pypower.idx_bus import VM

import opfcore
from opfcore import limits, terms
from tests.support import pypower_points as pypower


def test_an_own_term_is_minimised(ieee30, solve):
    spread = terms.Custom("spread", lambda flows: flows.vm.std(axis=1))
    problem = ieee30.replace(objective={"cost": 1, "spread": 1000}, terms=[spread])
    result = solve(problem)
    solution = pypower.confirm(problem, result)
    expected = solution["bus"][:, VM].std()
    assert result.terms["spread"] == pytest.approx(expected, abs=1e-8)
    assert result.objective == pytest.approx(pypower.fuel_cost(solution) + 1000 * expected)
    assert expected < 0.01


def test_an_own_limit_holds(ieee30, optimum, solve):
    corridor = limits.Custom("corridor", lambda flows: (flows.s_from[:, :2].real - [100, 55]) / 100)
    problem = ieee30.replace(limits=[corridor])
    assert [check.kind for check in opfcore.audit(problem, optimum).violations] == ["corridor"] * 2
    result = solve(problem)
    flows = pypower.confirm(problem, result)["branch"][:2, PF]
    assert -0.5 < (flows - [100, 55]).max() <= 1e-4


def test_a_function_sees_the_whole_batch_with_its_controls_applied(ieee30):
    sizes = []

    def own_loss(flows):
        sizes.append(len(flows.vm))
        return (flows.s_from + flows.s_to).real.sum(axis=1)

    rows = np.random.default_rng(1).uniform(ieee30.lower, ieee30.upper, (50, 24))
    own = ieee30.replace(objective={"own": 1}, terms=[terms.Custom("own", own_loss)])
    expected = ieee30.replace(objective={"loss": 1}).evaluate(rows).objective
    sizes.clear()
    np.testing.assert_allclose(own.evaluate(rows).objective, expected, rtol=1e-6)
    assert sizes == [50]


def undefined(flows):
    return np.full(len(flows.vm), np.nan)


@pytest.mark.parametrize(
    "changes",
    [
        {"objective": {"own": 1}, "terms": [terms.Custom("own", undefined)]},
        {"limits": [limits.Custom("own", undefined)]},
    ],
)
def test_nan_is_never_feasible(ieee30, optimum, changes):
    problem = ieee30.replace(**changes)
    scores = problem.evaluate([problem.encode(optimum)])
    assert scores.violation[0] > 0
    assert not np.isnan([scores.objective, scores.violation]).any()
    assert not opfcore.audit(problem, optimum).feasible


@pytest.mark.parametrize("function", [lambda flows: flows.vm[0], lambda flows: None])
def test_a_function_that_returns_the_wrong_thing_is_named(ieee30, function):
    for changes in (
        {"objective": {"mine": 1}, "terms": [terms.Custom("mine", function)]},
        {"limits": [limits.Custom("mine", function)]},
    ):
        with pytest.raises(opfcore.InputError, match="mine"):
            ieee30.replace(**changes).evaluate([ieee30.lower, ieee30.upper])
