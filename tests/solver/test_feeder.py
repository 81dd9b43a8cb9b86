"""The five modes through `solve`, with the default solver and with every algorithm."""

import json
import re
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from scipy.optimize import minimize

import opfcore
from opfcore.algorithms._registry import ALGORITHMS
from opfcore.cli import main
from opfcore.problems.feeder import MODES
from opfcore.problems.feeder._evaluator import Evaluator
from tests.support.feeders import radial_configurations, random_feeder
from tests.support.pypower_reference import matpower_case

STUDIES = [name for name in opfcore.list_studies() if re.match(r"feeder\d+/(?!day|hosting)", name)]
TWO_STAGES = ["switches-then-dg", "dg-then-switches"]


def feeder33(mode):
    return opfcore.study(f"feeder33/{mode}").problem


@pytest.fixture
def scored_rows(monkeypatch):
    """The size of each batch that any feeder problem scores."""
    sizes, scores = [], Evaluator.scores

    def counted(self, candidates, *arguments, **options):
        sizes.append(len(candidates))
        return scores(self, candidates, *arguments, **options)

    monkeypatch.setattr(Evaluator, "scores", counted)
    return sizes


@pytest.mark.parametrize("name", STUDIES)
def test_the_default_solver_reaches_the_reference(name):
    study = opfcore.study(name)
    budget = None if "33" in name else 24_000
    result = opfcore.solve(study.problem, seed=7, threads=1, evaluations=budget)
    assert result.feasible
    assert result.objective == pytest.approx(study.reference, rel=1e-4)


def test_the_default_solver_finds_the_known_optimum_of_the_136_bus_feeder():
    """280.19 kW is the least loss in the literature on the system of Mantovani et al."""
    problem = opfcore.FeederProblem(matpower_case("case136ma"))
    result = opfcore.solve(problem, seed=1, threads=1, evaluations=20_000)
    assert result.objective == pytest.approx(280.19, abs=0.005)


@pytest.mark.parametrize(
    "objective", ["loss_kw", "voltage_deviation", {"loss_kw": 1, "switch_operations": 3}]
)
def test_the_default_solver_matches_exhaustive_search(objective):
    network = random_feeder(8, buses=12, ties=3, substations=2, devices=True)
    problem = opfcore.FeederProblem(
        network, objective, dg_units=2, dg_mw=(0.6, 0.6), current_limit_a=70, constant_current=0.5
    )
    picks = [
        problem.replace(mode="switches").encode({"open_branches": opened})
        for opened in radial_configurations(network)
    ]
    sites = list(combinations_with_replacement(range(10), 2))
    scores = problem.evaluate([[*pick, *pair, 0.6, 0.6] for pick in picks for pair in sites])
    assert 0 < (scores.violation == 0).mean() < 0.9
    result = opfcore.solve(problem, seed=1, threads=1, evaluations=20_000)
    assert result.feasible
    assert result.objective == pytest.approx(scores.objective[scores.violation == 0].min())


def test_the_default_solver_matches_exhaustive_search_over_a_mix_of_devices():
    problem = opfcore.FeederProblem(
        random_feeder(4, buses=9, ties=1, devices=True),
        {"loss_kw": 1, "voltage_deviation": 30, "investment": 1},
        controls=[
            opfcore.controls.Capacitor("any", sizes=[0, 0.3, 0.9], count=2),
            opfcore.controls.Load("any", 0.4, 0.4),
            opfcore.controls.Tap(2, 0.98, 1.02, step=0.01),
        ],
        terms=[opfcore.terms.Investment("capacitor", fixed=0.5, per_unit=1)],
        limits=[opfcore.limits.Total("capacitor", upper=1.2)],
    )
    values = [
        np.arange(lower, upper + 1e-9, step) if step else {lower, min(0.3, upper), upper}
        for lower, upper, step in zip(problem.lower, problem.upper, problem.step, strict=True)
    ]
    values[-1] = [0.4]
    scores = problem.evaluate(list(product(*values)))
    result = opfcore.solve(problem, seed=1, threads=1, evaluations=10_000)
    assert result.feasible
    assert result.objective == pytest.approx(scores.objective[scores.violation == 0].min())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_places_devices(algorithm):
    problem = opfcore.study("feeder33/dg-capacitors").problem
    result = opfcore.solve(problem, algorithm, seed=1, evaluations=900)
    assert result.feasible
    assert result.objective < 0.6 * result.details["before"]["loss_kw"]


def test_sizes_on_a_binding_limit_are_those_of_a_smooth_solver():
    problem = feeder33("dg").replace(voltage_limits=(0.98, 1.05))
    result = opfcore.solve(problem, seed=1, threads=1, evaluations=10_000)
    assert result.feasible
    assert "voltage" in {check.kind for check in result.binding}
    sites = problem.encode(result.controls)[:3]
    smooth = minimize(
        lambda mw: problem.evaluate([[*sites, *mw]]).objective[0],
        [1, 1, 1],
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda mw: abs(problem.voltages([[*sites, *mw]])[0]) - 0.98,
        },
        options={"eps": 1e-5, "ftol": 1e-9},
    )
    assert result.objective == pytest.approx(smooth.fun, rel=1e-5)


def test_a_hopeless_problem_gives_the_least_violating_plan():
    result = opfcore.solve(feeder33("switches").replace(voltage_limits=(0.99, 1.1)), seed=1)
    assert result.converged
    assert not result.feasible
    assert result.violations[0].kind == "voltage"


def test_a_feeder_that_cannot_carry_its_load_has_no_answer():
    network = feeder33("joint").network
    heavy = network.replace(buses=network.buses.replace(pd=50 * network.buses.pd))
    for mode in TWO_STAGES:
        result = opfcore.solve(feeder33(mode).replace(network=heavy), seed=1, evaluations=3000)
        assert (result.converged, result.objective) == (False, np.inf)


@pytest.mark.parametrize("algorithm", ["auto", "de"])
@pytest.mark.parametrize("mode", MODES)
def test_a_feeder_without_ties(mode, algorithm):
    problem = opfcore.FeederProblem(random_feeder(1, ties=0), mode=mode, dg_units=1)
    result = opfcore.solve(problem, algorithm, seed=1, evaluations=1000)
    assert (result.details["open"], len(result.stages)) == ([], 1)
    assert (result.objective < result.details["before"]["loss_kw"]) == (mode != "switches")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_runs_every_mode(algorithm, scored_rows):
    for mode in MODES:
        scored_rows.clear()
        result = opfcore.solve(feeder33(mode), algorithm, seed=1, evaluations=900)
        assert result.feasible
        assert result.objective < 0.9 * result.details["before"]["loss_kw"]
        assert result.evaluations == sum(scored_rows) == 900
        assert len(result.stages) == (2 if mode in TWO_STAGES else 1)
        assert len(result.controls["dg"]) == (0 if mode == "switches" else 3)
        assert mode != "dg" or not result.details["open"]


@pytest.mark.parametrize("algorithm", ["auto", "c2ode-fr-ecm"])
def test_the_second_stage_keeps_the_answer_of_the_first(algorithm):
    first, second = (
        opfcore.solve(feeder33(mode), algorithm, seed=2, evaluations=30_000).controls
        for mode in TWO_STAGES
    )
    assert first["open_branches"] == [7, 9, 14, 32, 37]
    expected = [[14, 0.754], [24, 1.0994], [30, 1.0714]]
    np.testing.assert_allclose(sorted(second["dg"]), expected, atol=0.02)


@pytest.mark.parametrize("mode", ["joint", *TWO_STAGES])
@pytest.mark.parametrize(("algorithm", "refine"), [("auto", False), ("de", False), ("de", True)])
def test_any_budget_is_kept_and_the_history_ends_at_the_answer(
    mode, algorithm, refine, scored_rows
):
    for budget in (1, 2, 3, 70, 2001):
        scored_rows.clear()
        result = opfcore.solve(feeder33(mode), algorithm, seed=1, evaluations=budget, refine=refine)
        assert result.evaluations == sum(scored_rows) == result.history.evaluations[-1] <= budget
        assert result.history.objective[-1] == pytest.approx(result.objective, abs=1e-4)


@pytest.mark.parametrize("mode", ["joint", *TWO_STAGES])
def test_refinement_improves_a_short_run(mode):
    plain, refined = (
        opfcore.solve(feeder33(mode), "jaya", seed=1, evaluations=3000, refine=refine)
        for refine in (False, True)
    )
    assert refined.stages[-1].endswith("local moves")
    assert refined.objective < plain.objective


@pytest.mark.parametrize("mode", ["joint", *TWO_STAGES])
def test_a_callback_sees_candidates_of_the_problem_and_can_stop_any_stage(mode):
    problem = feeder33(mode)

    def interrupt():
        raise KeyboardInterrupt

    for after, stop, reason in [(900, lambda: True, "callback"), (900, interrupt, "interrupted")]:
        seen = []

        def watch(now, after=after, stop=stop, seen=seen):
            seen.append(now)
            return now.evaluations > after and stop()

        result = opfcore.solve(problem, seed=1, callback=watch)
        assert (result.stopped, result.evaluations) == (reason, seen[-1].evaluations)
        rescored = problem.evaluate([now.x for now in seen]).objective
        assert rescored.tolist() == [now.objective for now in seen]


def test_a_target_stops_the_run():
    result = opfcore.solve(feeder33("switches-then-dg"), seed=1, target=70)
    assert (result.stopped, result.objective <= 70) == ("target", True)


@pytest.mark.parametrize("algorithm", ["auto", "de"])
def test_the_stages_share_a_time_limit(algorithm, monkeypatch):
    ticks = iter(range(10**9))
    monkeypatch.setattr("opfcore.algorithms._record.perf_counter", lambda: next(ticks) / 1000)
    result = opfcore.solve(feeder33("switches-then-dg"), algorithm, seed=1, time_limit=1)
    assert len(result.stages) == 2
    assert result.objective < 70
    assert result.seconds < 1.1


def test_a_start_is_not_lost():
    study = opfcore.study("feeder119/joint")
    result = opfcore.solve(study.problem, start=study.points["ali-feeder"], evaluations=5, seed=1)
    assert result.objective <= 590.285


def test_a_seed_gives_one_result_whatever_the_threads_or_the_encoding():
    problem = opfcore.study("feeder69/joint").problem
    one, two, loops = (
        opfcore.solve(problem.replace(encoding=encoding), seed=3, evaluations=9000, threads=threads)
        for encoding, threads in [("exchange", 1), ("exchange", 2), ("loops", 1)]
    )
    assert one.controls == two.controls == loops.controls


@pytest.mark.parametrize("mode", MODES)
def test_the_command_line_solves_a_case_file_and_audits_the_answer(mode, tmp_path, capfd):
    case, point = str(tmp_path / "mine.m"), tmp_path / "plan.json"
    opfcore.save_case(feeder33(mode).network, case)
    options = ["--mode", mode, "--dg-units", "3", "--dg-mw", "0.2", "2", "--json"]
    reference = opfcore.study(f"feeder33/{mode}").reference
    for command in ["solve", case, "--seed=1", "--evaluations=20000"], ["audit", case, str(point)]:
        assert main([*command, *options]) == 0
        point.write_text(capfd.readouterr().out)
        assert json.loads(point.read_text())["objective"] == pytest.approx(reference, rel=1e-4)
