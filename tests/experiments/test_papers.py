import numpy as np
import pytest

import opfcore
from opfcore.cli import main
from opfcore.experiments import Sample, plan_reproduction, published
from opfcore.experiments._verdicts import BELOW_BOUND, DIFFERS, INFEASIBLE
from opfcore.studies import PAPERS

pytestmark = pytest.mark.usefixtures("without_matplotlib")

#: Of the literal reading, and of the inferred one.
RUNS = {
    "ali-opf": (25 * (14 * 4 + 2),) * 2,
    "ali-feeder": (25 * 15,) * 2,
    "sallam-mode": (30 * (5 * 8 + 7 + 2 * 6), 30 * (5 + 7 + 2)),
    "yi-jade": (30 * 10 * 5, 0),
    "gupta-thesis": (30 * (6 * 2 + 11 * 3 + 6 * 2 + 13 * 2) + 50 * 5 * 6, 30 * 5 + 50 * 5 * 6),
}


def plan(paper, studies=None, **options):
    options = {"runs": None, "evaluations": None, "seed": 1, **options}
    return plan_reproduction(paper, studies=studies, **options)


def verdicts(case, ours):
    """The verdict on each algorithm's claim, had its only run ended at this value."""
    scores = np.full((len(case.methods), 1), ours)
    rows = published([Sample(case, scores, np.zeros_like(scores), scores < 0)])
    return {row["algorithm"]: (row["verdict"], row["reason"]) for row in rows}


@pytest.mark.parametrize("paper", PAPERS)
def test_a_paper_has_every_result_that_the_studies_credit_to_it(paper):
    cases = plan(paper).settings.cases
    totals = [
        sum(case.runs * len(case.methods) for case in cases if case.inferred == inferred)
        for inferred in (False, True)
    ]
    assert tuple(totals) == RUNS[paper]
    assert len({case.study for case in cases}) == len(cases)
    claims = {
        (case.study.partition(" ")[0], claim.source, claim.algorithm): claim
        for case in cases
        for claim in case.claims
    }
    for name in opfcore.list_studies():
        for entry in opfcore.study(name).published:
            if entry.paper == paper:
                claim = claims[name, f"{paper}, {entry.label}", entry.algorithm]
                assert float(claim.best) == pytest.approx(entry.value, rel=3e-5)
                assert entry.evaluations in (None, claim.evaluations) or claim.evaluations is None
    for claim in claims.values():
        assert claim.worst is None or float(claim.worst) >= float(claim.best) * (1 - 5e-5)


def test_an_inferred_reading_stands_beside_the_literal_one_and_says_what_it_is():
    both = plan("ali-feeder", "feeder33/dg*")
    assert [(entry.case.study, entry.case.evaluations) for entry in both.entries] == [
        ("feeder33/dg", 30_000),
        ("feeder33/dg (inferred)", 90_000),
        ("feeder33/dg-then-switches", 60_000),
        ("feeder33/dg-then-switches (inferred)", 180_000),
    ]
    methods = [entry.algorithms[0] for entry in both.entries[:2]]
    assert [(each.pools, each.mutations) for each in methods] == [
        ("ali", "ali-feeder"),
        ("original", "original"),
    ]
    assert "The paper does not say this" in both.settings.notes[-1]
    literal = plan("ali-feeder", "feeder33/dg*", reading="literal")
    assert literal.settings.cases == both.settings.cases[::2]
    assert literal.settings.notes == both.settings.notes[:-1]


def test_each_stage_of_a_feeder_study_has_a_full_budget():
    for entry in plan("ali-feeder", "feeder33/*-then-*", reading="literal").entries:
        result = opfcore.solve(
            entry.problem, entry.algorithms[0], evaluations=entry.case.evaluations, seed=1
        )
        ends = [stage.evaluations for stage in result.history.stages]
        assert ends == [pytest.approx(30_000, abs=100), 60_000]


def test_the_corrected_emission_is_the_thesis_own_and_leaves_the_study_alone():
    entries = plan("gupta-thesis", "gupta30/emission").entries
    point = opfcore.study("gupta30/cost").points["gupta-thesis"]
    emissions = [entry.problem.audit(point).terms["emission"] for entry in entries]
    # Table 5.3 prints 0.3351 for this point.
    assert emissions[1::2] == pytest.approx([0.3351] * 2, abs=2e-4)
    assert min(emissions[::2]) > 0.36
    corrected = entries[1]
    best = opfcore.solve(corrected.problem, seed=1, evaluations=2).objective
    assert corrected.case.reference == pytest.approx(best, abs=1e-7)


def test_the_points_of_chapter_7_are_feasible_only_with_switching():
    literal, inferred = plan("gupta-thesis", "gupta57-tight/combined").settings.cases
    assert all(claim.infeasible.startswith("q at") for claim in literal.claims)
    assert [claim.infeasible for claim in inferred.claims] == [None] * 6


@pytest.mark.parametrize(
    ("paper", "study", "algorithm", "ours", "verdict", "reason"),
    [
        ("ali-opf", "ieee30/cost", "c2ode-fr", 800.41134, "reached", ""),
        ("ali-opf", "ieee30/cost", "c2ode-fr", 800.41136, "we are worse", ""),
        ("ali-opf", "ieee30/cost", "c2ode-fr", np.inf, "we are worse", "no run"),
        # A misprint or rounding in the printed point is no excuse.
        ("ali-opf", "ieee30/cost-vd", "c2ode-fr-ecm", 814, "we are worse", ""),
        ("ali-opf", "ieee30/multi-fuel", "c2ode-fr", 647, "we are worse", ""),
        ("ali-feeder", "feeder33/dg", "c2ode-fr-ecm", 71.4580, "reached", "best known"),
        ("ali-feeder", "feeder33/dg", "c2ode-fr-ecm", 71.4583, "we are worse", ""),
        ("ali-feeder", "feeder119/switches", "c2ode-fr-ecm", 869.73, INFEASIBLE, "no load flow"),
        ("sallam-mode", "ieee30-wind-solar/cost", "mode", 782.28, DIFFERS, "samples"),
        ("sallam-mode", "ieee30-wind-solar/cost", "mode", 783, "we are worse", ""),
        ("gupta-thesis", "gupta57/cost", "rao2", 41_900, INFEASIBLE, "MVAr"),
        ("gupta-thesis", "gupta57/cost", "rao2", 41_800, "reached", ""),
        ("gupta-thesis", "gupta118/cost", "rao1", 130_000, BELOW_BOUND, "nothing feasible"),
        ("gupta-thesis", "functions/f5", "scm-mj", 188, "reached", ""),
        ("gupta-thesis", "functions/f5", "scm-mj", 189, "we are worse", ""),
    ],
)
def test_verdicts(paper, study, algorithm, ours, verdict, reason):
    case = plan(paper, study, reading="literal").settings.cases[0]
    given, because = verdicts(case, ours)[algorithm]
    assert given == verdict
    assert reason in because


def test_runs_can_be_cut_for_some_studies():
    cases = plan("ali-opf", "*/loss", runs={"ieee118/*": 3}).settings.cases
    assert [case.runs for case in cases] == [25, 25, 3, 3]
    assert [any("in place of" in note for note in case.notes) for case in cases] == [0, 0, 1, 1]


def test_the_test_functions_are_reported(tmp_path):
    settings = {"runs": 2, "evaluations": 400, "workers": 1, "out": tmp_path}
    opfcore.reproduce("gupta-thesis", studies="functions/f1", **settings)
    row = next(iter(opfcore.load_experiment(tmp_path).published()))
    assert (row["printed_best"], row["printed_mean"]) == (None, "0.0000")
    assert (row["verdict"], row["deviation"] > 0) == ("we are worse", True)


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
    assert [(row["reached"], row["gap"] > 0) for row in rows] == [(False, True)] * 8
    assert [row["reading"] for row in rows] == ["literal"] * 4 + ["inferred"] * 4
    assert opfcore.load_experiment(tmp_path).best().study == "ieee30/cost"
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
    with pytest.raises(opfcore.InputError, match="no inferred reading"):
        opfcore.reproduce("yi-jade", reading="inferred")


def test_bird_swarm_reaches_the_thesis_cost():
    (entry,) = plan("gupta-thesis", "gupta30/cost", reading="literal").entries[:1]
    results = [
        opfcore.solve(entry.problem, entry.algorithms[1], evaluations=4000, seed=seed, threads=1)
        for seed in range(1, 6)
    ]
    assert {result.algorithm for result in results} == {"bird-swarm"}
    assert min(result.objective for result in results if result.feasible) <= 800.837


def test_the_inferred_reading_of_ali_opf_fits_its_mean_and_the_literal_one_does_not():
    printed, known = 800.412, opfcore.study("ieee30/cost").reference
    literal, inferred = (
        np.mean(
            [
                opfcore.solve(
                    entry.problem,
                    entry.algorithms[0],
                    evaluations=entry.case.evaluations,
                    seed=seed,
                ).objective
                for seed in range(1, 6)
            ]
        )
        for entry in plan("ali-opf", "ieee30/cost").entries
    )
    assert inferred - known < 4 * (printed - known)
    assert literal - known > 40 * (printed - known)
