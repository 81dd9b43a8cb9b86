"""PV-to-PQ switching in an optimal power flow, against PYPOWER with the same buses fixed."""

import numpy as np
import pytest
from pypower.idx_bus import BUS_TYPE, PQ, VM
from pypower.idx_gen import QG, QMAX, QMIN

import opfcore
from tests.support import pypower_points as pypower

STUDIES = ["ieee30-wind-solar/vd", "gupta57/cost", "gupta118/cost"]


def published(name):
    study = opfcore.study(name)
    return study.problem, next(iter(study.points.values()))


@pytest.mark.parametrize("name", STUDIES)
def test_switched_buses_sit_at_their_reactive_limits(name):
    problem, point = published(name)
    audit = opfcore.audit(problem.replace(switch_pv_to_pq=True), point)
    switched = audit.details["switched_buses"]
    assert switched

    case = pypower.case_at(problem, point)
    gen, fixed = case["gen"], np.isin(problem.network.generators.bus, switched)
    nearer_the_top = audit.network.generators.qg > gen[:, [QMIN, QMAX]].mean(axis=1)
    gen[fixed, QG] = np.where(nearer_the_top, gen[:, QMAX], gen[:, QMIN])[fixed]
    case["bus"][np.isin(problem.network.buses.number, switched), BUS_TYPE] = PQ
    solution = pypower.solved(case)
    np.testing.assert_allclose(audit.network.buses.vm, solution["bus"][:, VM], atol=1e-8)
    np.testing.assert_allclose(audit.network.generators.qg, solution["gen"][:, QG], atol=1e-5)
    held = solution["bus"][problem.network.generators.bus - 1, VM]
    np.testing.assert_allclose(audit.controls["vg"], held, atol=1e-8)


@pytest.mark.parametrize("name", STUDIES)
def test_the_batch_switches_as_the_audit_does(name):
    problem, point = published(name)
    problem = problem.replace(switch_pv_to_pq=True)
    scores = problem.evaluate([problem.encode(point)])
    assert scores.objective[0] == pytest.approx(problem.audit(point).objective, rel=1e-6)


def test_the_reported_set_points_hold_without_switching(solve):
    plain = opfcore.study("ieee30-wind-solar/vd").problem
    result = solve(plain.replace(switch_pv_to_pq=True))
    pypower.confirm(plain, result)
    assert result.objective < 0.39
