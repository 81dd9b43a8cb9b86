import pytest

import opfcore
from opfcore.cli import main
from opfcore.experiments._papers import plan_reproduction
from opfcore.studies._papers import PAPERS

pytestmark = pytest.mark.usefixtures("without_matplotlib")

RUNS = {
    "ali-opf": 25 * (14 * 4 + 2),
    "ali-feeder": 25 * 15,
    "sallam-mode": 30 * (5 * 8 + 7 + 2 * 6),
    "yi-jade": 30 * 10 * 5,
    "gupta-thesis": 30 * (6 * 2 + 11 * 3 + 6 * 2) + 50 * 5 * 6,
}


@pytest.mark.parametrize("paper", PAPERS)
def test_a_paper_has_every_result_that_the_studies_credit_to_it(paper):
    settings = plan_reproduction(paper, studies=None, runs=None, evaluations=None, seed=1).settings
    assert settings.total == RUNS[paper]
    claims = {
        (case.study.partition(" ")[0], claim.source, claim.algorithm): (case, claim)
        for case in settings.cases
        for claim in case.claims
    }
    for name in opfcore.list_studies():
        for entry in opfcore.study(name).published:
            if entry.paper == paper:
                case, claim = claims[name, f"{paper}, {entry.label}", entry.algorithm]
                assert float(claim.best) == pytest.approx(entry.value, rel=3e-5)
                assert entry.evaluations in (None, case.evaluations)


def test_printed_values_stand_beside_ours():
    settings = {"runs": 1, "evaluations": 9000, "workers": 1}
    experiment = opfcore.reproduce("yi-jade", studies="*/emission", **settings)
    rows = list(experiment.published())
    assert [row["algorithm"] for row in rows] == ["ie-jade", "acde", "sf-de", "sp-de", "echt-de"]
    assert {row["printed_best"] for row in rows} == {"0.2048"}
    assert [row["reached"] for row in rows] == [round(row["best"], 4) == 0.2048 for row in rows]
    assert any(row["reached"] for row in rows)
    assert rows[0]["best"] == experiment.best(algorithm="ie-jade").objective


def test_a_miss_is_called_a_miss(tmp_path, capsys):
    arguments = ["--studies", "ieee30/cost", "--runs", "1", "--evaluations", "3000"]
    assert main(["reproduce", "ali-opf", *arguments, "--workers", "1", "--out", str(tmp_path)]) == 0
    assert "800.4113" in capsys.readouterr().out
    rows = list(opfcore.load_experiment(tmp_path).published())
    assert [(row["reached"], row["gap"] > 0) for row in rows] == [(False, True)] * 4
    assert "in place of the paper" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("study", "remark"),
    [
        ("gupta118/cost", "below the lower bound"),
        ("algeria59/cost-vd", "below the reference"),
        ("algeria59/cost", ""),
    ],
)
def test_a_printed_value_that_is_too_low_is_marked(study, remark):
    experiment = opfcore.compare(study, "scm-mj", runs=1, evaluations=30, workers=1)
    assert {row["remark"] for row in experiment.published()} == {remark}


def test_sallams_ensemble_has_four_populations():
    plan = plan_reproduction("sallam-mode", studies="*118/cost", runs=1, evaluations=None, seed=1)
    ensemble = plan.entries[0].algorithms[-1]
    assert (len(ensemble.constraints.rules), ensemble.population_size) == (4, 75)


def test_unknown_papers_and_studies():
    with pytest.raises(opfcore.UnknownNameError, match="yi-jade"):
        opfcore.reproduce("yi")
    with pytest.raises(opfcore.UnknownNameError, match="ieee30/cost"):
        opfcore.reproduce("yi-jade", studies=["ieee57/cost"])
