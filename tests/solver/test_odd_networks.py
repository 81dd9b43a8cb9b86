"""Networks at the edges of the smooth model: one bus, endless ranges, two load flow solutions."""

import numpy as np
import pytest
from pypower.api import case9

import opfcore
from opfcore import limits, terms
from tests.support.pypower_points import confirm


@pytest.fixture
def nine():
    return opfcore.from_pypower(case9())


@pytest.mark.parametrize("term", ["loss", "voltage_deviation", "l_index"])
def test_one_bus_makes_a_model_with_nothing_nonlinear(term):
    case = case9()
    case["bus"], case["branch"] = case["bus"][:1], case["branch"][:0]
    case["bus"][0, 2], case["gen"][:, 0] = 200, 1
    problem = opfcore.OptimalPowerFlow(opfcore.from_pypower(case), {term: 1})
    result = opfcore.solve(problem, evaluations=3, seed=1)
    assert result.feasible
    assert sum(result.controls["pg"]) == pytest.approx(200)


def test_valve_points_and_a_zone_on_a_slack_without_an_upper_limit(nine):
    problem = opfcore.OptimalPowerFlow(
        nine.replace(generators=nine.generators.replace(p_max=[np.inf, 300, 270])),
        {"cost": 1, "valve_point": 1},
        terms=[terms.ValvePoint(1, d=100, e=0.08)],
        limits=[limits.ProhibitedZone(1, 30, 100)],
    )
    result = opfcore.solve(problem, evaluations=1000, seed=1)
    confirm(problem, result)
    assert not 30 < result.controls["pg"][0] < 100


def test_a_result_survives_its_audit_where_the_case_starts_near_a_collapsed_solution(nine):
    vm = [1, 1, 1, 0.7, 0.1, 0.7, 1, 1, 1]
    network = nine.replace(buses=nine.buses.replace(vm=vm))
    assert opfcore.load_flow(network).vm.min() < 0.5
    problem = opfcore.OptimalPowerFlow(network)
    result = opfcore.solve(problem, evaluations=3, seed=1)
    again = opfcore.audit(problem, result)
    assert result.feasible
    assert again.feasible
    assert again.objective == pytest.approx(5296.6862)
    bare = opfcore.audit(problem, result.controls)
    assert bare.feasible or "started from the solver's voltages" in result.notes[-1]
