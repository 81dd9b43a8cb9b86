"""N-1 security in the local solver: the screen, switching inside the model, and conflicts."""

import pytest

import opfcore
from opfcore.limits import Outages
from opfcore.nlp import Refiner
from opfcore.nlp._outages import screen_outages
from tests.support.pglib import pglib_case


def secure(name, **options):
    limits = [Outages(overload=1.5, voltage_margin=0.04)]
    return opfcore.OptimalPowerFlow(pglib_case(name), limits=limits, **options)


def without_outages(refiner):
    return refiner.solve(refiner.model().flat_start(), (), "cold")


@pytest.mark.parametrize("switching", [False, True])
def test_the_screen_finds_what_an_audit_finds(switching):
    refiner = Refiner(secure("case30_as", switch_pv_to_pq=switching), lambda: True)
    solution = without_outages(refiner)
    audited = {}
    for check in refiner.check(solution.candidate, solution).audit.violations:
        audited[check.outage] = audited.get(check.outage, 0) + check.excess_pu
    screened = screen_outages(solution, 1)
    assert len(audited) > 2
    assert screened == pytest.approx(audited, abs=1e-5)
    assert list(screened.values()) == sorted(screened.values(), reverse=True)


def test_118_buses_withstand_every_outage_with_switching():
    problem, seen = secure("case118_ieee", switch_pv_to_pq=True), []
    result = opfcore.solve(problem, seed=1, callback=lambda now: seen.append(now.activity))
    assert result.feasible
    assert result.objective <= 105_000
    assert "Ipopt" not in " ".join(result.stages)
    assert any("of 177 outages break limits" in activity for activity in seen)


@pytest.mark.parametrize("name", ["case14_ieee", "case57_ieee"])
def test_outages_that_conflict_are_named_and_no_search_runs(name):
    result = opfcore.solve(secure(name), seed=1)
    worst = result.violations[0]
    label = result.network.branches._label(worst.outage - 1)
    assert not result.feasible
    assert result.evaluations < 10
    assert any(f"without {label}: {worst.kind} at {worst.element}" in n for n in result.notes)
