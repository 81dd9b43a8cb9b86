"""The driver of a run: budget, history, stopping and starting points."""

import numpy as np
import pytest

import opfcore
from opfcore.algorithms import DE, C2oDE, Search, named
from tests.support.toy_problems import Toy, cut_sphere, sphere


def test_rows_beyond_the_budget_are_not_evaluated():
    problem = cut_sphere(2)
    search = Search(problem, evaluations=2)
    scored = search.evaluate([[9, 1], [np.nan, 0], [1, 1]])
    assert problem.seen.tolist() == [[4, 1], [-3, 0]]
    assert scored.objective.tolist() == [17, 9, np.inf]
    assert (search.stop_reason, search.next_generation()) == ("budget", False)


def test_the_history_records_each_better_batch_and_the_end():
    search = Search(cut_sphere(2), evaluations=10)
    for batch in ([[0, 0]], [[-1, 0]], [[3, 3], [2, 2]], [[0.9, 0.5]], [[1, 1]], [[4, 4]]):
        search.evaluate(batch)
    assert search.history.evaluations.tolist() == [1, 4, 6, 7]
    assert search.history.objective.tolist() == [0, 8, 2, 2]
    assert search.history.violation.tolist() == [1.5, 0, 0, 0]


def test_an_infeasible_point_does_not_reach_the_target():
    search = Search(cut_sphere(2), evaluations=10, target=3)
    search.evaluate([[0, 0]])
    assert search.stop_reason is None
    search.evaluate([[1, 1]])
    assert search.stop_reason == "target"


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(now):
        if now.evaluations >= 200:
            raise KeyboardInterrupt

    search = Search(cut_sphere(), evaluations=1000, seed=1, callback=interrupt)
    assert search.run(DE()) is search.best
    assert (search.stop_reason, search.evaluations) == ("interrupted", 200)


def test_chained_methods_share_the_budget_and_pay_for_members_once():
    problem, progress = cut_sphere(), []
    search = Search(
        problem, evaluations=500, seed=1, callback=lambda _: progress.append(search.progress)
    )
    search.run(C2oDE(), start=search.run(DE(), evaluations=200))
    assert [len(batch) for batch in problem.batches] == [50, 50, 50, 50, 150, 150]
    assert progress == [0.25, 0.5, 0.75, 1, 0.5, 1]


def test_of_too_many_starting_points_the_best_are_kept():
    search = Search(cut_sphere(2), evaluations=9, start=[[0, 0], {"x": [3, 3]}, [2, 2]])
    assert search.first_population(2).x.tolist() == [[2, 2], [3, 3]]


def test_draws_close_in_on_the_nominal_point_while_none_can_be_evaluated():
    def narrow(x):
        return np.where(np.abs(x - 0.3).max(axis=1) < 0.03, sphere(x), np.nan)

    search = Search(
        Toy(narrow, [-1] * 6, [1] * 6, nominal=np.full(6, 0.3)), evaluations=999, seed=1
    )
    assert np.isfinite(search.first_population(10).objective).any()
    assert search.evaluations == 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluations": None}, "evaluations or a time_limit"),
        ({"evaluations": 0}, "at least 1"),
        ({"evaluations": 1.5}, "whole number"),
        ({"seed": -1}, "at least 0"),
        ({"time_limit": 0}, "above 0"),
        ({"target": np.nan}, "finite"),
        ({"callback": 3}, "function"),
        ({"start": [1, 2]}, "shape"),
        ({"start": [1, 2, 3, np.nan]}, "finite"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(opfcore.InputError, match=message):
        Search(cut_sphere(), **{"evaluations": 10, **options})


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(opfcore.UnknownNameError, match="Did you mean 'ie-jade'"):
        named("iejade")


@pytest.mark.parametrize(
    ("name", "evaluations", "most"),
    [
        ("c2ode-fr-ecm", 15_000, 800.6),
        *((name, 30_000, 800.45) for name in ("mode", "ie-jade", "jade", "acde", "sf-de")),
    ],
)
def test_fuel_cost_on_30_buses(name, evaluations, most):
    problem = opfcore.study("ieee30/cost").problem
    results = [opfcore.solve(problem, name, evaluations=evaluations, seed=s) for s in (1, 2, 3)]
    assert all(result.feasible for result in results)
    assert 800.411 <= np.median([result.objective for result in results]) <= most


def test_the_thread_count_does_not_change_a_run():
    problem = opfcore.study("ieee118/cost").problem
    one, two = (Search(problem, evaluations=1000, seed=1, threads=n).run(C2oDE()) for n in (1, 2))
    assert one.x.tobytes() == two.x.tobytes()
