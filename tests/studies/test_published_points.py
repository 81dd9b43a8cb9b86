"""Every published point gives the figures that PYPOWER gives for it."""

import math

import pytest

import opfcore
from opfcore.studies import PAPERS
from tests.support.published import POINTS

TRANSMISSION = [point for point in POINTS if "pg" in point["controls"]]
FEEDERS = [point for point in POINTS if "open_branches" in point["controls"]]


def label(point):
    return f"{point['study']}-{point['paper']}"


def audit_of(point):
    return opfcore.audit(opfcore.study(point["study"]).problem, point["controls"])


def test_every_bundled_point_is_checked():
    bundled = {
        (name, key)
        for name in opfcore.list_studies()
        for key in opfcore.study(name).points
        if key in PAPERS
    }
    assert bundled == {(point["study"], point["paper"]) for point in POINTS}
    assert (len(TRANSMISSION), len(FEEDERS)) == (38, 15)


@pytest.mark.parametrize("point", TRANSMISSION, ids=label)
def test_transmission_point(point):
    audit = audit_of(point)
    figures = {**audit.terms, "objective": audit.objective}
    assert figures == pytest.approx(point["recomputed"], rel=1e-6)
    for kind, expected in point["worst_violation_pu"].items():
        excesses = [check.excess_pu for check in audit.violations if check.kind == kind]
        assert max(excesses, default=0) == pytest.approx(expected, abs=1e-6), kind
    assert audit.feasible == (max(point["worst_violation_pu"].values()) <= 1e-6)
    excesses = [check.excess_pu for check in audit.violations]
    assert excesses == sorted(excesses, reverse=True)


@pytest.mark.parametrize("point", [each for each in FEEDERS if each["recomputed"]], ids=label)
def test_feeder_point(point):
    audit, expected = audit_of(point), point["recomputed"]
    assert audit.terms["loss_kw"] == pytest.approx(expected["loss_kw"], abs=1e-4)
    assert audit.network.buses.vm.min() == pytest.approx(expected["vm_min"], abs=1e-6)
    assert audit.network.buses.vm.max() == pytest.approx(expected["vm_max"], abs=1e-6)


@pytest.mark.parametrize("point", [each for each in FEEDERS if not each["recomputed"]], ids=label)
def test_a_point_without_a_load_flow_has_no_loss(point):
    audit = audit_of(point)
    assert not audit.converged
    assert not audit.feasible
    assert audit.objective == math.inf
    assert "loss_kw" not in audit.terms
    assert audit.details["after"] is None


def test_the_thesis_118_bus_point_is_dearer_than_claimed_and_infeasible():
    study = opfcore.study("gupta118/cost")
    audit = opfcore.audit(study.problem, study.points["gupta-thesis"], claimed=129171.96)
    worst = audit.violations[0]
    assert round(audit.objective) == 131_475
    assert (worst.kind, worst.unit, round(abs(worst.value - worst.limit))) == ("q", "MVAr", 608)
    assert audit.details["claim"]["impossible"]
    assert "impossible" in audit.notes[-1]
