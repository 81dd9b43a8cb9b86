"""Preventive N-1 security, confirmed by PYPOWER outage by outage."""

from dataclasses import replace

import numpy as np
import pytest
from pypower.idx_brch import RATE_B

import opfcore
from opfcore.controls import Shunt, Tap
from opfcore.limits import Outages, ProhibitedZone
from tests.support import pypower_points as pypower

EMERGENCY = {"overload": 1.2, "voltage_margin": 0.02}
#: Branches 13, 16 and 34 are each the only link to a bus.
CONNECTED = [branch for branch in range(1, 42) if branch not in (13, 16, 34)]


def confirm_each_outage(problem, result, outages, **emergency):
    pypower.confirm(problem, result)
    case = pypower.case_at(problem, result.controls)
    for outage in outages:
        excesses = pypower.worst_excesses(pypower.solved(case, outage), **emergency)
        assert max(excesses.values()) <= 1e-6, (outage, excesses)


def test_a_list_of_outages(ieee30, optimum, solve):
    outages = [1, 2, 5, 15]
    problem = ieee30.replace(limits=[Outages(outages, **EMERGENCY)])
    assert not opfcore.audit(problem, optimum).feasible
    result = solve(problem)
    confirm_each_outage(problem, result, outages, **EMERGENCY)
    assert 801 < result.objective < 830


def test_every_outage_that_leaves_the_network_connected(ieee30):
    emergency = {"overload": 1.3, "voltage_margin": 0.05}
    problem = ieee30.replace(limits=[Outages(**emergency)])
    assert list(problem.outages) == CONNECTED
    result = opfcore.solve(problem, "c2ode-fr-ecm", evaluations=5000, seed=1, threads=1)
    confirm_each_outage(problem, result, CONNECTED, **emergency)


def test_steps_a_zone_and_outages_together(ieee30):
    steps = {Tap: 0.0125, Shunt: 1}
    problem = ieee30.replace(
        controls=[replace(control, step=steps[type(control)]) for control in ieee30.controls],
        limits=[ProhibitedZone(2, 45, 62), Outages([1, 5], **EMERGENCY)],
    )
    result = opfcore.solve(problem, "c2ode-fr-ecm", evaluations=10_000, seed=1, threads=1)
    confirm_each_outage(problem, result, [1, 5], **EMERGENCY)
    assert not 45 + 1e-4 < result.controls["pg"][1] < 62 - 1e-4
    assert all(mvar == round(mvar) for mvar in result.controls["shunt"])


def test_each_violation_names_its_outage(ieee30, optimum):
    """Half of the branches have an emergency rating of their own."""
    outages = [1, 2, 4, 5, 11, 15, 25, 36, 38]
    branches = ieee30.network.branches
    rate_b = 1.1 * branches.rate_a * (np.arange(41) % 2)
    problem = ieee30.replace(
        network=ieee30.network.replace(branches=branches.replace(rate_b=rate_b)),
        limits=[Outages(outages, rating="rate_b", overload=1.05, voltage_margin=0.002)],
    )
    audit, case = opfcore.audit(problem, optimum), pypower.case_at(problem, optimum)
    for outage in outages:
        expected = pypower.worst_excesses(
            pypower.solved(case, outage), rating=RATE_B, overload=1.05, voltage_margin=0.002
        )
        for kind, excess in expected.items():
            found = [v.excess_pu for v in audit.violations if (v.outage, v.kind) == (outage, kind)]
            assert max(found, default=0) == pytest.approx(excess, abs=1e-6), (outage, kind)
    assert str(audit.violations[0]).startswith(
        "flow at branch 1 (1-2) with branch 2 out: 182.4 MVA"
    )
    assert audit.objective == pytest.approx(800.41133, abs=1e-5)
    assert problem.evaluate([problem.encode(optimum)]).violation[0] > 1


def test_an_outage_without_a_load_flow_is_never_called_secure():
    network = opfcore.Network(
        buses=opfcore.Buses(number=[1, 2], kind=[3, 1], pd=[0, 100]),
        generators=opfcore.Generators(bus=[1]),
        branches=opfcore.Branches(from_bus=[1, 1], to_bus=[2, 2], r=0.01, x=[0.1, 2]),
    )
    problem = opfcore.OptimalPowerFlow(network, {"loss": 1})
    assert opfcore.solve(problem, "de", evaluations=200, seed=1).feasible
    secure = problem.replace(limits=[Outages()])
    result = opfcore.solve(secure, "de", evaluations=200, seed=1)
    assert not result.feasible
    assert result.violations[0].outage == 1
    assert (secure.evaluate([secure.lower, secure.upper]).violation > 0).all()


def test_an_outage_that_splits_the_network_is_refused(ieee30):
    with pytest.raises(opfcore.InputError, match=r"(?i)branch 34"):
        ieee30.replace(limits=[Outages([1, 34])])
