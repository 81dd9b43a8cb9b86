import pickle

import numpy as np
import pytest

import opfcore
from opfcore import FunctionProblem, InputError


def squares(x):
    return (x**2).sum(axis=-1)


def constrained(**options):
    return FunctionProblem(
        squares,
        [-5, -5],
        5,
        inequalities={"box": lambda x: x - 2},
        equalities=[lambda x: x.sum(axis=-1) - 1],
        equality_tolerance=0.5,
        **options,
    )


@pytest.mark.parametrize("vectorized", [False, True])
def test_scores_match_values_worked_by_hand(vectorized):
    problem = constrained(vectorized=vectorized)
    scores = problem.evaluate([[1, 0.25], [3, 4], [-6, 2]])
    assert problem.constraint_names == ("control", "box", "equality 1")
    assert scores.objective.tolist() == [1.0625, 25, 40]
    assert scores.by_constraint.tolist() == [[0, 0, 0], [0, 3, 5.5], [1, 0, 4.5]]
    assert scores.violation.tolist() == [0, 8.5, 5.5]


@pytest.mark.parametrize("vectorized", [False, True])
def test_audit_names_each_broken_limit_worst_first(vectorized):
    audit = constrained(vectorized=vectorized).audit({"x": [-6, 2.5]})
    assert (audit.feasible, audit.objective) == (False, 42.25)
    assert [(v.kind, v.element, v.value, v.limit, v.excess_pu) for v in audit.violations] == [
        ("equality 1", "value 1 of 1", -4.5, -0.5, 4.0),
        ("control", "x[0]", -6, -5, 1.0),
        ("box", "value 2 of 2", 0.5, 0, 0.5),
    ]


def test_audit_lists_binding_limits():
    audit = constrained().audit({"x": [2, -1]})
    assert audit.feasible
    assert [(check.kind, check.element) for check in audit.binding] == [("box", "value 1 of 2")]


def test_audit_calls_the_function_again():
    answers = iter([1.0, 2.0])
    problem = FunctionProblem(lambda x: next(answers), [0], [1])
    assert problem.evaluate([[0.5]]).objective[0] == 1
    assert problem.audit({"x": [0.5]}).objective == 2


def test_stepped_and_integer_variables_take_the_nearest_allowed_value():
    seen = []
    problem = FunctionProblem(
        lambda x: seen.append(x.tolist()) or 0.0,
        [0, -2.5, 0, 0, 1],
        [1, 2.5, 0.3, 1, 1],
        integer=[False, True, False, False, False],
        step=[0, 0, 0.1, 0.6, 0.5],
    )
    point = [0.123, 2.5, 0.29, 0.99, 1]
    problem.evaluate([point])
    assert seen == [[0.123, 2, 0.3, 0.6, 1]] == [problem.decode(point)["x"]]
    assert problem.audit(problem.decode(point)).feasible
    off_step = problem.audit({"x": point}).violations
    assert {check.element for check in off_step} == {"x[1]", "x[2]", "x[3]"}


@pytest.mark.parametrize("bad", [np.nan, np.inf, np.ma.masked])
@pytest.mark.parametrize("role", ["objective", "inequalities", "equalities"])
def test_a_point_without_a_value_ranks_last_and_is_not_feasible(bad, role):
    functions = {"objective": squares, role: lambda x: bad if x[0] < 0 else 0.0}
    problem = FunctionProblem(lower=[-1], upper=[1], **functions)
    scores = problem.evaluate([[-1], [0], [np.nan]])
    assert scores.objective.tolist() == scores.violation.tolist() == [np.inf, 0, np.inf]
    assert np.isposinf(scores.by_constraint[[0, 2]]).all()
    audit = problem.audit({"x": [-1]})
    assert (audit.feasible, audit.objective) == (False, np.inf)
    assert "at this point" in audit.notes[0]


def test_minus_infinity_satisfies_an_inequality_but_is_no_objective():
    assert FunctionProblem(lambda x: -np.inf, 0, 1).evaluate([[0]]).objective[0] == np.inf
    problem = FunctionProblem(squares, 0, 1, inequalities=lambda x: -np.inf)
    assert problem.evaluate([[0]]).violation[0] == 0
    assert problem.audit({"x": [0]}).feasible


def fails_below_zero(x):
    if (x < 0).any():
        raise ZeroDivisionError("below zero")
    return squares(x)


def test_an_exception_passes_through_with_the_point():
    with pytest.raises(ZeroDivisionError) as caught:
        FunctionProblem(fails_below_zero, -1, 1).evaluate([[1], [-0.5]])
    assert "objective at x = [-0.5]" in caught.value.__notes__[0]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_rejected_exception_condemns_its_own_point_alone(vectorized):
    problem = FunctionProblem(fails_below_zero, -1, 1, on_error="reject", vectorized=vectorized)
    assert problem.evaluate([[1], [-0.5], [0.5]]).objective.tolist() == [1, np.inf, 0.25]
    audit = problem.audit({"x": [-0.5]})
    assert not audit.feasible
    assert "below zero" in audit.notes[0]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_lone_point_that_fails_is_not_tried_twice(vectorized):
    calls = []
    problem = FunctionProblem(
        lambda x: calls.append(x) or 1 / 0, 0, 1, on_error="reject", vectorized=vectorized
    )
    problem.evaluate([[0]])
    assert len(calls) == 1


def test_ctrl_c_is_never_rejected():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        FunctionProblem(interrupted, 0, 1, on_error="reject").evaluate([[0]])


def test_a_function_may_overwrite_its_argument_and_reuse_its_result():
    buffer = np.empty(2)

    def careless(x):
        buffer[:] = x[:, 0]
        x[:] = 99
        return buffer

    problem = FunctionProblem(
        careless, 0, 9, inequalities=lambda x: careless(x - 2), vectorized=True
    )
    candidates = np.array([[1.0], [3.0]])
    scores = problem.evaluate(candidates)
    assert candidates[:, 0].tolist() == scores.objective.tolist() == [1, 3]
    assert scores.violation.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("function", "vectorized", "message"),
    [
        (lambda x: None, False, "returned None"),
        (lambda x: "1", False, "real numbers"),
        (lambda x: 1j, False, "real numbers"),
        (lambda x: x[0] < 1, False, "real numbers"),
        (lambda x: x, False, "not one number"),
        (lambda x: x.sum(), True, "each row"),
        (lambda x: x[0], True, "each row"),
    ],
)
def test_a_wrong_kind_of_result_is_refused(function, vectorized, message):
    problem = FunctionProblem(function, [0, 0], 1, vectorized=vectorized, on_error="reject")
    with pytest.raises(InputError, match=message):
        problem.evaluate(np.zeros((3, 2)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": 3}, "must be a function"),
        ({"lower": [0, 2]}, r"x\[1\] has its lower bound above"),
        ({"upper": [1, np.inf]}, r"x\[1\] needs a finite"),
        ({"upper": [1, 1, 1]}, "there are 2 variables"),
        ({"lower": [], "upper": []}, "one number per variable"),
        ({"step": -1}, "negative step"),
        ({"step": 1e-320}, "too small a step"),
        ({"integer": [0, 1]}, "True, False"),
        ({"integer": True, "step": 0.5}, "whole number"),
        ({"integer": True, "lower": [0.2, 0], "upper": 0.8}, "none lies within"),
        ({"inequalities": {"control": squares}}, "name of its own"),
        ({"equalities": [squares, 0]}, "'equality 2' must be a function"),
        ({"equality_tolerance": -1}, "at least 0"),
        ({"on_error": "ignore"}, "Choose from"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        FunctionProblem(**{"objective": squares, "lower": [0, 0], "upper": [1, 1], **changes})


@pytest.mark.parametrize("controls", [{"pg": [0, 0]}, {"x": [0]}, {"x": [0, np.nan]}, [0, 0]])
def test_bad_controls_are_refused(controls):
    with pytest.raises(InputError):
        constrained().audit(controls)


def test_no_candidates_give_no_scores():
    assert constrained().evaluate(np.empty((0, 2))).by_constraint.shape == (0, 3)


def test_a_problem_can_be_sent_to_another_process():
    problem = pickle.loads(pickle.dumps(FunctionProblem(squares, [0, 0], 3, integer=True)))
    assert problem.evaluate([[1.2, 1.9]]).objective[0] == 5


def test_several_objectives_are_terms_and_their_sum_is_minimised():
    terms = {"near": lambda x: x[0] ** 2, "far": lambda x: np.nan if x[0] < 0 else (x[0] - 2) ** 2}
    problem = opfcore.FunctionProblem(terms, [-1], [3], inequalities=lambda x: x[0] - 2.5)
    scores = problem.evaluate([[3], [-1]])
    assert {name: column.tolist() for name, column in scores.terms.items()} == {
        "near": [9, np.inf],
        "far": [1, np.inf],
    }
    assert (scores.objective[0], scores.violation[0]) == (10, 0.5)
    result = opfcore.solve(problem, "de", evaluations=1500, seed=1)
    assert result.terms == pytest.approx({"near": 1, "far": 1}, abs=1e-3)
    assert result.objective == sum(result.terms.values())
