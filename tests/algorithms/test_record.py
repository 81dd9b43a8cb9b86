"""The record of a run, fed by hand as the default solvers feed it."""

import numpy as np

import opfcore
from opfcore.algorithms import Population, Record, StageEnd


def scored(objective, violation):
    size = len(objective)
    return Population(np.zeros((size, 1)), objective, violation, np.zeros((size, 0)))


def test_the_history_follows_the_terms_of_the_best_candidate():
    record = Record(10)
    record.add(scored([5, 3], [0, 0]), 2, {"cost": np.array([4.0, 1]), "loss": np.array([1.0, 2])})
    record.add(scored([1, 9], [1, 0]), 2, {"cost": np.array([0.0, 8]), "loss": np.array([1.0, 1])})
    record.add(scored([2], [0]), 1, {"cost": np.array([1.5]), "loss": np.array([0.5])})
    record.spend(3)
    history = record.history
    assert history.evaluations.tolist() == [2, 5, 8]
    assert {name: column.tolist() for name, column in history.terms.items()} == {
        "cost": [1, 1.5, 1.5],
        "loss": [2, 0.5, 0.5],
    }


def test_a_stage_keeps_what_it_found_even_if_that_is_not_the_best():
    record = Record(10)
    record.add(scored([3], [0]), 1)
    record.end_stage("first")
    record.spend(4)
    record.end_stage("second", (0.5, 1.0))
    assert record.history.stages == (StageEnd("first", 1, 3, 0), StageEnd("second", 5, 1, 0.5))


def test_a_point_entered_after_the_budget_counts_as_best_but_not_as_an_evaluation():
    record = Record(1)
    record.add(scored([3], [0]), 1)
    assert (record.may_evaluate(), record.may_iterate()) == (False, True)
    record.add(scored([2], [0]), 1)
    assert (record.evaluations, record.history.objective.tolist()) == (1, [2])


def test_overtime_lifts_the_target_but_not_the_users_stop():
    reached, stopped = Record(9, target=5), Record(9, callback=lambda now: True)
    for record, goes_on, reason in ((reached, True, "target"), (stopped, False, "callback")):
        record.add(scored([3], [0]), 1)
        with record.overtime():
            assert record.may_iterate() == goes_on
        assert record.stop_reason == reason


def test_a_refined_run_marks_both_stages():
    problem = opfcore.study("ieee30/cost").problem
    result = opfcore.solve(problem, "c2ode-fr", evaluations=2000, seed=1, refine=True)
    searched, refined = result.history.stages
    assert (searched.name, searched.evaluations) == ("c2ode-fr", 2000)
    assert searched.objective > refined.objective == result.objective


def test_a_callback_hears_what_the_work_is_about():
    heard = []
    record = Record(9, callback=lambda now: heard.append(now.activity))
    record.add(scored([3], [0]), 1)
    record.report("2 outages break limits")
    record.may_iterate()
    assert heard == ["", "2 outages break limits"]
