"""Users' own terms and limits reach the optimum of their built-in twins."""

import pytest

import opfcore
from opfcore import limits, terms
from tests.support.own_parts import traceable_loss, untraceable_loss
from tests.support.pypower_reference import matpower_case


def local_optimum(problem):
    return opfcore.solve(problem, evaluations=2, seed=1)


def used_differences(result):
    return result.stages[0].startswith("finite differences")


@pytest.mark.parametrize("loss", [traceable_loss, untraceable_loss])
@pytest.mark.parametrize("system", ["ieee30", "ieee57", "ieee118"])
def test_a_copy_of_the_loss_term(system, loss):
    problem = opfcore.study(f"{system}/cost").problem
    built_in = local_optimum(problem.replace(objective={"cost": 1, "loss": 40}))
    own = problem.replace(objective={"cost": 1, "own": 40}, terms=[terms.Custom("own", loss)])
    result = local_optimum(own)
    assert result.feasible
    assert result.objective == pytest.approx(built_in.objective, rel=1e-7)
    assert used_differences(result) == (loss is untraceable_loss)
    # Finite differences do not know how the term changes with the load.
    assert (result.prices is None) == (loss is untraceable_loss)


@pytest.mark.parametrize("loss", [traceable_loss, untraceable_loss])
def test_a_limit_that_never_binds_costs_nothing(loss):
    problem = opfcore.OptimalPowerFlow(matpower_case("case300"))
    limited = problem.replace(limits=[limits.Custom("cap", lambda state: loss(state) - 1e4)])
    result = opfcore.solve(limited, seed=1)
    assert result.objective == pytest.approx(opfcore.solve(problem).objective, rel=1e-8)
    assert result.prices is not None


def test_a_limit_that_binds_is_met_by_finite_differences(ieee30):
    traced, differenced = (
        local_optimum(
            ieee30.replace(limits=[limits.Custom("cap", lambda s, f=f: (f(s) - 7) / 100)])
        )
        for f in (traceable_loss, untraceable_loss)
    )
    assert used_differences(differenced)
    assert differenced.feasible
    assert differenced.terms["loss"] == pytest.approx(7, abs=1e-4)
    assert differenced.objective == pytest.approx(traced.objective, rel=1e-6)


def test_a_limit_that_cannot_be_met_is_reported(ieee30):
    impossible = limits.Custom("cap", lambda state: untraceable_loss(state) / 100)
    result = opfcore.solve(ieee30.replace(limits=[impossible]), evaluations=500, seed=1)
    assert not result.feasible
    assert not result.optima
