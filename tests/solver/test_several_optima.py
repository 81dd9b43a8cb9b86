"""Problems with several local optima, and controls with several load flow solutions."""

import sys

import numpy as np
import pytest
from pypower.api import ppoption, runpf
from pypower.idx_bus import VM

import opfcore
from opfcore.terms import ValvePoint
from tests.support.bukhsh import OPTIMA, bukhsh_case
from tests.support.valve_points import optimum, random_system


@pytest.mark.parametrize("with_clarabel", [True, False])
@pytest.mark.parametrize("name", OPTIMA)
def test_every_local_optimum_is_listed_and_the_best_is_the_answer(name, with_clarabel, monkeypatch):
    if not with_clarabel:
        monkeypatch.setitem(sys.modules, "clarabel", None)
    problem = bukhsh_case(name)
    for seed in (1, 2):
        result = opfcore.solve(problem, seed=seed)
        assert [each.objective for each in result.optima] == pytest.approx(OPTIMA[name], abs=0.005)
        assert result.objective == pytest.approx(result.optima[0].objective)
        assert any("relaxation" in stage for stage in result.stages) == with_clarabel
    for each in result.optima:
        audit = problem.audit(each.controls, start=each.voltage)
        assert audit.feasible
        assert audit.objective == pytest.approx(each.objective)


def test_an_optimum_that_meets_the_bound_ends_the_run():
    result = opfcore.solve(bukhsh_case("WB2"), seed=1)
    assert "none can be below 877.77" in result.stages[-1]


def test_a_result_and_its_files_confirm_its_own_load_flow_solution(tmp_path):
    problem = bukhsh_case("WB2")
    result = opfcore.solve(problem, seed=1)
    assert opfcore.audit(problem, result.controls).objective > result.objective + 1
    assert any("another, worse solution" in note for note in result.notes)
    opfcore.save_result(result, tmp_path / "result.json")
    for point in (result, tmp_path / "result.json"):
        audit = opfcore.audit(problem, point)
        assert (audit.feasible, audit.objective) == (True, pytest.approx(result.objective))
    loaded = opfcore.load_result(tmp_path / "result.json")
    assert loaded == result
    np.testing.assert_allclose(loaded.optima[1].voltage, result.optima[1].voltage)
    opfcore.save_case(result.network, tmp_path / "solved.m")
    case = opfcore.to_pypower(opfcore.load_case(tmp_path / "solved.m"))
    solved, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    np.testing.assert_allclose(solved["bus"][:, VM], result.network.buses.vm, atol=1e-7)


def test_a_note_says_when_a_flat_start_reaches_another_solution():
    problem = bukhsh_case("WB2")
    best, other = opfcore.solve(problem, seed=1).optima
    # The case's own voltages lead to the solution with the lower voltage.
    assert any("flat start" in note for note in opfcore.audit(problem, other.controls).notes)
    at_best = problem.audit(best.controls, start=best.voltage)
    assert not any("flat start" in note for note in opfcore.audit(problem, at_best).notes)


@pytest.mark.parametrize("seed", range(2))
def test_many_valve_points_in_an_optimal_power_flow_reach_their_exact_optimum(seed):
    units, demand = random_system(seed)
    count = len(units["d"])
    network = opfcore.Network(
        buses=opfcore.Buses(number=[1, 2], kind=[3, 1], pd=[0, demand]),
        generators=opfcore.Generators(bus=[1] * count, p_min=units["p_min"], p_max=units["p_max"]),
        branches=opfcore.Branches(from_bus=[1], to_bus=[2], r=0, x=0.001),
        costs=[
            opfcore.PolynomialCost(c)
            for c in zip(units["c2"], units["c1"], units["c0"], strict=True)
        ],
    )
    ripples = [ValvePoint(i + 1, units["d"][i], units["e"][i]) for i in range(count)]
    problem = opfcore.OptimalPowerFlow(network, {"cost": 1, "valve_point": 1}, terms=ripples)
    result = opfcore.solve(problem, seed=1)
    assert result.objective == pytest.approx(optimum(units, demand), rel=1e-7)
