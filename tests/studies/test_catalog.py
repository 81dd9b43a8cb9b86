"""The catalog of studies."""

import pickle

import pytest

import opfcore
from opfcore.studies._papers import PAPERS


def test_there_are_42_transmission_and_15_feeder_studies():
    kinds = [type(opfcore.study(name).problem).__name__ for name in opfcore.list_studies()]
    assert (kinds.count("OptimalPowerFlow"), kinds.count("FeederProblem")) == (42, 15)


def test_every_study_is_credited_and_consistent():
    for name in opfcore.list_studies():
        study = opfcore.study(name)
        assert any(word in study.source for word in ("MATPOWER", "Gupta"))
        assert {entry.paper for entry in study.published} <= PAPERS.keys()
        assert study.cone_bound is None or study.cone_bound < study.reference


@pytest.mark.parametrize(
    ("name", "variables"), [("ieee30/cost", 24), ("ieee57/cost", 33), ("ieee118/cost", 130)]
)
def test_dimensions_are_the_papers(name, variables):
    problem = opfcore.study(name).problem
    assert (problem.name, len(problem.lower)) == (name, variables)


def test_outage_and_dg_reach_the_network():
    plain = opfcore.study("gupta30/combined").problem.network
    outage = opfcore.study("gupta30/cost-l-index-outage").problem.network
    with_dg = opfcore.study("gupta30/combined-dg").problem.network
    assert (~outage.branches.in_service).nonzero()[0].tolist() == [5]
    assert (plain.buses.pd - with_dg.buses.pd).tolist() == pytest.approx([0] * 29 + [5])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ieee30/cots", "Did you mean 'ieee30/cost'"),
        ("IEEE57/VD", "Did you mean 'ieee57/vd'"),
        ("ieee118", "That system has: ieee118/cost, ieee118/loss"),
        (None, "opfcore list studies"),
    ],
)
def test_an_unknown_study_is_refused(name, message):
    with pytest.raises(opfcore.UnknownNameError, match=message):
        opfcore.study(name)


def test_editing_a_point_leaves_the_catalog_alone():
    opfcore.study("ieee30/cost").points["ali-opf"]["pg"][1] = 0
    assert opfcore.study("ieee30/cost").points["ali-opf"]["pg"][1] == 48.71265


@pytest.mark.parametrize("name", ["ieee30-wind-solar/cost", "feeder33/joint"])
def test_studies_pickle_with_their_problems(name):
    study = opfcore.study(name)
    point = next(iter(study.points.values()))
    expected = study.problem.audit(point)
    copy = pickle.loads(pickle.dumps(study))
    assert copy == study
    assert copy.problem.network == study.problem.network
    assert copy.problem.audit(point) == expected
