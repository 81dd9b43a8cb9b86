"""A feeder over several periods, against PYPOWER and against its own audit of single periods."""

import numpy as np
import pytest

import opfcore
from opfcore import controls, limits, terms
from opfcore.problems.feeder import _series
from tests.support.feeders import radial_configurations, random_feeder, uniform_candidates
from tests.support.pypower_reference import pypower_flow

STUDIES = ["feeder33/day-capacitors", "feeder33/day-pv", "feeder33/day-battery", "feeder33/hosting"]


def network_in(problem, plan, period):
    """Written out by hand from the plan."""
    network, day = problem.network, problem.periods
    pd, qd = network.buses.pd * day.load[period], network.buses.qd * day.reactive_load[period]
    network = network.replace(buses=network.buses.replace(pd=pd, qd=qd))
    for bus, mvar in plan.get("capacitor", ()):
        network = network.with_dg(bus, 0, mvar)
    for bus, mw in plan.get("pv", ()):
        network = network.with_dg(bus, mw * day.pv[period])
    for bus, _, mw, mvar in plan["storage"][period] if "storage" in plan else ():
        network = network.with_dg(bus, mw, mvar)
    return network


@pytest.mark.parametrize("name", STUDIES)
def test_pypower_confirms_every_period_of_a_study(name):
    study = opfcore.study(name)
    result = opfcore.solve(study.problem, seed=1, threads=1)
    assert result.feasible
    assert result.objective == pytest.approx(study.reference, rel=1e-4)
    flows = [pypower_flow(network_in(study.problem, result.controls, at)) for at in range(48)]
    loss = np.array([flow["branch"][:, [13, 15]].sum() for flow in flows])
    vm = np.array([flow["bus"][:, 7] for flow in flows])
    assert result.details["periods"]["loss"] == pytest.approx(loss, abs=1e-8)
    assert result.terms["energy_loss"] == pytest.approx(500 * loss.sum())
    assert 0.9 <= vm.min() <= vm.max() <= (1.05 if "hosting" in name else 1.1) + 1e-6
    if "storage" in result.controls:
        mw = np.array([store[2] for (store,) in result.controls["storage"]])
        energy = 2 - 0.5 * np.cumsum(np.where(mw > 0, mw / 0.95, mw * 0.95))
        assert -1e-5 <= energy.min() <= energy.max() <= 4 + 1e-5
        assert (energy[-1], abs(mw).max() <= 1 + 1e-6) == (pytest.approx(2, abs=1e-5), True)


def varied_problem(seed, count, peak):
    rng = np.random.default_rng(seed)
    network = random_feeder(seed, 12, 2, substations=1 + seed % 2, devices=True)
    plain = opfcore.FeederProblem(
        network,
        {"loss_kw": 1, "highest": 0},
        controls=[
            controls.PV("any", 0, 3, power_factor=0.95),
            controls.SVC("any", -0.5, 0.5),
            controls.Tap(2, 0.98, 1.02, step=0.01),
            controls.SubstationTap("all", 0.99, 1.02),
        ],
        terms=[terms.Custom("highest", lambda state: state.vm.max(axis=1))],
        limits=[limits.Custom("export", lambda state: (0.5 - state.pg[:, 0]) / 10)],
        dg_units=1,
        dg_mw=(0.1, 0.5),
        voltage_limits=(0.99, 1.02),
        current_limit_a=60,
        constant_current=0.3 * (seed % 2),
    )
    load, reactive, pv = rng.uniform(0, [[peak], [1], [1]], (3, count))
    periods = opfcore.Periods(load=load, reactive_load=reactive, pv=pv.round(1), price=50 * load)
    weights = {"energy_loss": 1, "total_cost": 1}
    return opfcore.MultiPeriodProblem(plain, periods, weights, per_period=["tap"])


@pytest.mark.parametrize("seed", range(4))
def test_the_audit_of_a_long_series_is_that_of_its_periods_one_by_one(seed, monkeypatch):
    problem = varied_problem(seed, 12, 1.5)
    candidate = uniform_candidates(problem, 1, seed)
    plan = problem.decode(candidate[0])
    one_by_one = problem.audit(plan)
    monkeypatch.setattr(_series, "_SHORT", 0)
    monkeypatch.setattr(_series, "_SLICE", 60)
    together = problem.audit(plan)
    assert together.terms == pytest.approx(one_by_one.terms, rel=1e-6)
    assert problem.evaluate(candidate).objective[0] == pytest.approx(together.objective, rel=1e-6)
    assert together.details["period_shown"] == one_by_one.details["period_shown"]
    assert len(together.violations) > 3
    for listed in ("violations", "binding"):
        found, expected = (
            {
                (check.kind, check.element, check.period): check.value
                for check in getattr(each, listed)
            }
            for each in (together, one_by_one)
        )
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-7)


def test_the_audit_of_a_long_series_does_not_trust_the_sweep(monkeypatch):
    problem = varied_problem(0, 6, 1.5)
    plan = problem.decode(problem.nominal)
    expected = problem.audit(plan).terms
    monkeypatch.setattr(_series, "_SHORT", 0)
    audit = _series.SeriesAudit.audit
    monkeypatch.setattr(
        _series.SeriesAudit,
        "audit",
        lambda self, rows, solve, fully: audit(self, rows, lambda at: solve(at) * 1.0001, fully),
    )
    assert problem.audit(plan).terms == pytest.approx(expected, rel=1e-9)


def test_a_long_series_names_a_period_without_a_load_flow():
    load = np.where(np.arange(200) == 150, 5, 1.0)
    problem = opfcore.study("feeder33/switches").problem
    audit = opfcore.MultiPeriodProblem(problem, opfcore.Periods(load=load)).audit({})
    assert not audit.converged
    assert "no load flow in period 151." in audit.notes[0]


@pytest.mark.parametrize("substations", [1, 2])
def test_the_cost_of_the_supply_is_the_audits(substations):
    plain = opfcore.FeederProblem(random_feeder(3, substations=substations), dg_units=1)
    day = opfcore.Periods(load=[0.5, 1], price=[20, 70])
    problem = opfcore.MultiPeriodProblem(plain, day, "total_cost")
    assert bool(problem._inner._numpy_terms) == (substations > 1)
    candidate = uniform_candidates(problem, 1)
    expected = problem.audit(problem.decode(candidate[0])).objective
    assert problem.evaluate(candidate).objective[0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("repeats", [1, 60])
def test_switches_and_a_site_are_chosen_once_as_exhaustive_search_would(repeats):
    network = random_feeder(6, buses=10, ties=3)
    plain = opfcore.FeederProblem(network, controls=[controls.PV("any", 1.5, 1.5)])
    day = opfcore.Periods(load=[0.4, 1.3] * repeats, pv=[1, 0.1] * repeats)
    problem = opfcore.MultiPeriodProblem(plain, day)
    every = [
        problem.encode({"open_branches": opened, "pv": [[bus, 1.5]]})
        for opened in radial_configurations(network)
        for bus in network.buses.number[network.buses.kind == 1].tolist()
    ]
    result = opfcore.solve(problem, seed=1, threads=1, evaluations=4000)
    assert result.objective == pytest.approx(problem.evaluate(every).objective.min(), rel=1e-6)
