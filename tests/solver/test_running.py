"""What runs, what the result says of it, and how it stops."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opfcore
from opfcore import limits, terms
from tests.support.pglib import pglib_case

OPTIMUM = 800.4111008


@pytest.fixture(scope="module")
def result(ieee30):
    return opfcore.solve(ieee30, seed=3, threads=1)


def test_the_result_says_what_ran(result):
    assert (result.algorithm, result.stopped) == ("auto", "finished")
    assert result.stages[0].startswith("interior point from a flat start")
    assert sum(stage.startswith("interior point from its answer") for stage in result.stages) == 3
    assert result.history.objective[-1] == pytest.approx(result.objective, rel=1e-9)
    assert result.history.evaluations[-1] == result.evaluations


def test_a_seed_repeats_its_run_on_any_threads_and_beside_another(ieee30, result):
    with ThreadPoolExecutor(2) as pool:
        again = list(
            pool.map(lambda threads: opfcore.solve(ieee30, seed=3, threads=threads), [1, 2])
        )
    assert again == [result, result]


def test_a_large_smooth_problem_goes_to_ipopt_alone():
    assert len(opfcore.solve(opfcore.study("gupta118/cost").problem).stages) == 1


@pytest.mark.parametrize("budget", [1, 2, 3, 700])
def test_the_budget_is_kept_and_ipopt_still_finishes(ieee30, budget):
    result = opfcore.solve(ieee30, evaluations=budget, seed=1)
    assert (result.evaluations, result.stopped) == (budget, "budget")
    assert result.objective == pytest.approx(OPTIMUM, rel=1e-8)


def test_a_named_algorithm_is_refined_only_on_request(ieee30):
    plain = opfcore.solve(ieee30, "jaya", evaluations=1000, seed=1)
    refined = opfcore.solve(ieee30, "jaya", evaluations=1000, seed=1, refine=True)
    assert plain.stages == ("jaya",)
    assert plain.objective > OPTIMUM + 0.1
    assert (refined.algorithm, refined.evaluations, refined.stopped) == ("jaya", 1000, "budget")
    assert "interior point" in refined.stages[1]
    assert refined.objective == pytest.approx(OPTIMUM, rel=1e-8)
    assert refined.prices is not None


def test_refinement_follows_a_time_limit(ieee30):
    result = opfcore.solve(ieee30, "de", time_limit=1e-6, seed=1, refine=True)
    assert result.stopped == "time limit"
    assert result.objective == pytest.approx(OPTIMUM, rel=1e-8)


@pytest.mark.parametrize(
    "changes",
    [
        {"objective": "own", "terms": [terms.Custom("own", lambda flows: np.median(flows.vm, 1))]},
        {"limits": [limits.Custom("own", lambda flows: np.median(flows.pg, 1) - 150)]},
    ],
)
def test_an_untraceable_function_is_named_and_still_refined(ieee30, changes):
    problem = ieee30.replace(**changes)
    searched = opfcore.solve(problem, "de", evaluations=1000, seed=1)
    result = opfcore.solve(problem, "de", evaluations=1000, seed=1, refine=True)
    assert any("'own' is a Python function" in stage for stage in result.stages)
    assert result.feasible
    assert result.objective < searched.objective


def test_a_users_term_without_a_weight_is_no_obstacle(ieee30):
    problem = ieee30.replace(terms=[terms.Custom("own", lambda flows: flows.vm.std(axis=1))])
    assert opfcore.solve(problem, evaluations=2).objective == pytest.approx(OPTIMUM, rel=1e-8)


def test_a_function_problem_is_searched():
    problem = opfcore.FunctionProblem(
        lambda x: ((x - 1) ** 2).sum(axis=1), [-5] * 3, 5, vectorized=True
    )
    np.testing.assert_allclose(opfcore.solve(problem, seed=1).controls["x"], 1, atol=1e-3)


def test_a_start_is_refined_first_and_a_target_ends_the_run(ieee30):
    start = opfcore.solve(ieee30, "de", evaluations=500, seed=1)
    result = opfcore.solve(ieee30, start=start, target=800.42, seed=1)
    assert (result.stopped, len(result.stages)) == ("target", 1)
    assert "the given start" in result.stages[0]


def test_a_time_limit_gives_the_point_so_far(ieee30):
    result = opfcore.solve(ieee30, time_limit=1e-6, seed=1)
    assert (result.stopped, result.converged, result.prices) == ("time limit", True, None)


def on_call(number, action):
    calls = iter(range(1, 10**6))
    return lambda _: next(calls) == number and action()


@pytest.mark.parametrize(
    ("action", "reason"),
    [(lambda: True, "callback"), (lambda: signal.raise_signal(signal.SIGINT), "interrupted")],
)
def test_ipopt_can_be_stopped_between_iterations(ieee30, capfd, action, reason):
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = opfcore.solve(ieee30, seed=1, callback=on_call(6, action), local_solver="ipopt")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert (result.stopped, result.prices) == (reason, None)
    assert abs(result.objective - OPTIMUM) > 1e-3
    assert capfd.readouterr() == ("", "")


def test_an_error_in_a_callback_passes_through_ipopt(ieee30):
    with pytest.raises(ZeroDivisionError):
        opfcore.solve(ieee30, callback=on_call(6, lambda: 1 / 0))


def test_an_options_file_in_the_working_folder_is_ignored(ieee30, tmp_path, monkeypatch, capfd):
    (tmp_path / "ipopt.opt").write_text("max_iter 1\nprint_level 5\n")
    monkeypatch.chdir(tmp_path)
    result = opfcore.solve(ieee30, evaluations=2, local_solver="ipopt")
    assert result.objective == pytest.approx(OPTIMUM, rel=1e-8)
    assert capfd.readouterr() == ("", "")


def test_casadi_is_imported_only_for_ipopt():
    script = (
        "import sys, opfcore; problem = opfcore.study('ieee30/cost').problem;"
        "opfcore.solve(problem, evaluations=100); opfcore.lower_bound(problem);"
        "sys.exit('casadi' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)


def test_under_a_time_limit_a_large_network_first_gets_a_feasible_point():
    problem = opfcore.OptimalPowerFlow(pglib_case("case1354_pegase"))
    first = opfcore.solve(problem, time_limit=1e4, callback=lambda now: now.violation == 0)
    whole = opfcore.solve(problem, time_limit=1e4)
    assert first.feasible
    assert "to a feasible point" in whole.stages[0]
    assert first.objective > whole.objective == pytest.approx(opfcore.solve(problem).objective)


def test_when_the_time_allows_no_load_flow_the_result_says_so():
    result = opfcore.solve(opfcore.OptimalPowerFlow(pglib_case("case1354_pegase")), time_limit=1e-9)
    assert (result.stopped, result.feasible) == ("time limit", False)
    assert "The time ran out" in result.notes[0]
