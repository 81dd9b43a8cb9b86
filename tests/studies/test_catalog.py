"""The catalog of studies."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

import opfcore
from opfcore.cli import main
from opfcore.studies import _catalog as catalog

OF_THE_FIVE_PAPERS = list(json.loads((catalog.DATA / "catalog.json").read_text(encoding="utf-8")))
KEYS = {
    "problem",
    "reference",
    "reference_source",
    "cone_bound",
    "published",
    "note",
    "source",
    "objective_differs",
}


def test_the_five_papers_have_42_transmission_and_15_feeder_studies():
    kinds = [type(opfcore.study(name).problem).__name__ for name in OF_THE_FIVE_PAPERS]
    assert (kinds.count("OptimalPowerFlow"), kinds.count("FeederProblem")) == (42, 15)
    for name in OF_THE_FIVE_PAPERS:
        assert any(word in opfcore.study(name).source for word in ("MATPOWER", "Gupta"))


def test_every_study_is_credited_and_consistent():
    for name in opfcore.list_studies():
        study = opfcore.study(name)
        assert catalog.entry(name).keys() <= KEYS, name
        assert min(len(study.source.split()), len(study.reference_source.split())) > 3, name
        assert all(entry.citation for entry in study.published)
        assert study.cone_bound is None or study.cone_bound < study.reference
        assert (study.problem.name, dict(study.problem.objective)) == (name, study.objective)


def test_no_study_is_entered_twice():
    added = [name for subject in catalog._subjects() for name in subject["studies"]]
    assert opfcore.list_studies() == OF_THE_FIVE_PAPERS + added


@pytest.fixture
def added_study(tmp_path, monkeypatch):
    data = tmp_path / "data"
    for folder in ("catalog", "town"):
        (data / folder).mkdir(parents=True)
    for name in ("catalog.json", "feeder33.m"):
        shutil.copy(catalog.DATA / name, data)
    (data / "town" / "dg.toml").write_text(
        'version = 1\nkind = "feeder"\ncase = "../feeder33.m"\nobjective = { loss_kw = 1 }\n'
        'mode = "dg"\ndg_units = 1\n'
    )
    (data / "catalog" / "town.toml").write_text(
        'papers.report = "A report"\n[studies."town/dg"]\nreference = 104\nsource = "One unit."\n'
        'reference_source = "By trying every bus."\n'
        'published = [{ paper = "report", label = "1", algorithm = "de", value = 105 }]\n'
    )
    caches = catalog._entries, catalog._subjects, catalog.citations
    monkeypatch.setattr(catalog, "DATA", data)
    for cached in caches:
        cached.cache_clear()
    yield "town/dg"
    for cached in caches:
        cached.cache_clear()


def test_a_study_is_added_by_a_problem_file_and_an_entry(added_study, tmp_path):
    study = opfcore.study(added_study)
    assert (study.objective, study.reference) == ({"loss_kw": 1}, 104)
    assert (study.problem.name, study.problem.dg_units) == (added_study, 1)
    assert "Baran" in study.source
    assert study.source.endswith("One unit.")
    assert (study.published[0].citation, study.published[0].evaluations) == ("A report", None)
    assert main(["export", added_study, str(tmp_path / "mine.toml")]) == 0
    assert opfcore.load_problem(tmp_path / "mine.toml").dg_units == 1
    assert "One unit." in (tmp_path / "mine.toml").read_text()
    assert main(["flow", "town"]) == 0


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


def test_the_manual_lists_every_study():
    page = Path(__file__).parents[2] / "docs" / "reference" / "studies.md"
    if not page.exists():
        pytest.skip("The source distribution has no manual.")
    rows = [line.split("|")[1:3] for line in page.read_text("utf-8").splitlines() if "| `" in line]
    for name in opfcore.list_studies():
        system, goal = name.split("/")
        assert any(f"`{system}`" in systems and f"`{goal}`" in goals for systems, goals in rows), (
            name
        )
