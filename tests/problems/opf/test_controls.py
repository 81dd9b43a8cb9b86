"""Discrete taps and shunts, phase shifters, DG and prohibited zones, confirmed by PYPOWER."""

from dataclasses import replace

import numpy as np
import pytest
from pypower.idx_gen import PG

import opfcore
from opfcore.controls import DG, PhaseShift, Shunt, Tap
from opfcore.limits import ProhibitedZone
from tests.support import pypower_points as pypower

CONTINUOUS_OPTIMUM = 800.4111


@pytest.fixture(scope="module")
def stepped(ieee30):
    steps = {Tap: 0.0125, Shunt: 1}
    return ieee30.replace(controls=[replace(c, step=steps[type(c)]) for c in ieee30.controls])


def test_taps_and_shunts_in_steps(stepped, solve):
    result = solve(stepped)
    pypower.confirm(stepped, result)
    assert set(result.controls["tap"]) <= {round(0.9 + 0.0125 * k, 4) for k in range(17)}
    assert set(result.controls["shunt"]) <= {0, 1, 2, 3, 4, 5}
    assert CONTINUOUS_OPTIMUM < result.objective < 800.6
    assert result.history.objective[-1] == pytest.approx(result.objective, rel=1e-7)


def test_the_setting_that_is_reported_is_the_one_that_was_scored(stepped):
    rows = np.random.default_rng(1).uniform(stepped.lower, stepped.upper, (5, 24))
    for row, objective in zip(rows, stepped.evaluate(rows).objective, strict=True):
        solution = pypower.solved(pypower.case_at(stepped, stepped.decode(row)))
        assert objective == pytest.approx(pypower.fuel_cost(solution), rel=1e-7)


def test_a_range_that_is_no_multiple_of_the_step_ends_at_the_last_step(ieee30):
    problem = ieee30.replace(controls=[Shunt(10, 0, 5, step=3)])
    assert problem.decode(problem.upper)["shunt"] == [3]


def test_an_audit_does_not_round_a_setting_to_its_step(stepped, optimum):
    audit = opfcore.audit(stepped, optimum)
    assert audit.controls["tap"] == optimum["tap"]
    assert audit.objective == pytest.approx(800.41133, abs=1e-5)
    assert {check.kind for check in audit.violations} == {"control"}


@pytest.mark.parametrize(("generator", "lower", "upper"), [(2, 45, 55), (1, 170, 190)])
def test_a_prohibited_zone_over_the_optimum(ieee30, optimum, solve, generator, lower, upper):
    problem = ieee30.replace(limits=[ProhibitedZone(generator, lower, upper)])
    (broken,) = opfcore.audit(problem, optimum).violations
    assert (broken.kind, broken.limit, broken.unit) == ("zone", lower, "MW")

    result = solve(problem)
    output = pypower.confirm(problem, result)["gen"][generator - 1, PG]
    assert lower - 0.5 < output <= lower + 1e-4
    assert CONTINUOUS_OPTIMUM + 0.2 < result.objective < 801.3


def test_the_edges_of_a_zone_are_allowed(ieee30, optimum):
    output = optimum["pg"][1]
    zones = [ProhibitedZone(2, 40, output), ProhibitedZone(2, output, 60)]
    assert opfcore.audit(ieee30.replace(limits=zones), optimum).feasible


def test_a_phase_shifter_relieves_a_congested_line(ieee30):
    network = ieee30.network
    ratings = network.branches.rate_a.copy()
    ratings[0] = 90
    congested = ieee30.replace(
        network=network.replace(branches=network.branches.replace(rate_a=ratings))
    )
    shifting = congested.replace(controls=[*congested.controls, PhaseShift(1, -10, 10, step=0.5)])
    without, result = (opfcore.solve(each, seed=1, threads=1) for each in (congested, shifting))
    pypower.confirm(shifting, result)
    (degrees,) = result.controls["shift"]
    assert degrees > 0
    assert degrees % 0.5 == 0
    assert result.objective < without.objective - 1


def test_dg_output_is_a_control(ieee30, solve):
    units = [DG(30, 0, 5), DG(19, 0, 4, power_factor=0.9)]
    problem = ieee30.replace(controls=[*ieee30.controls, *units])
    result = solve(problem)
    pypower.confirm(problem, result)
    np.testing.assert_allclose(result.controls["dg"], [[30, 5], [19, 4]], atol=0.01)
