import pickle
from math import cos, e, exp, pi, sin, sqrt

import numpy as np
import pytest

from opfcore import InputError, benchmark_function

#: Number: the bound, each coordinate of the minimum, and the value at (1, -2), worked by hand.
FACTS = {
    1: (100, 0, 5),
    2: (10, 0, 5),
    3: (100, 0, 2),
    4: (100, 0, 2),
    5: (30, 1, 900),
    6: (100, -0.5, 4.5),
    8: (500, 420.968746, -sin(1) + 2 * sin(sqrt(2))),
    9: (5.12, 0, 5),
    10: (32, 0, 20 - 20 * exp(-0.2 * sqrt(2.5)) - exp(1) + e),
    11: (600, 0, 5 / 4000 - cos(1) * cos(sqrt(2)) + 1),
    12: (50, -1, pi / 2 * (10 + 0.25 * 6 + 0.0625)),
    13: (50, 1, 0.9),
}


def value(problem, point):
    return problem.evaluate([point]).objective[0]


@pytest.mark.parametrize("number", FACTS)
def test_value_worked_by_hand(number):
    bound, _, expected = FACTS[number]
    problem = benchmark_function(f"F{number}", 2)
    assert value(problem, [1, -2]) == pytest.approx(expected)
    assert problem.upper.tolist() == (-problem.lower).tolist() == [bound, bound]


@pytest.mark.parametrize("share", [0, 0.15])
@pytest.mark.parametrize("number", FACTS)
def test_the_minimum_moves_with_the_shift(number, share):
    bound, best, _ = FACTS[number]
    shift = share * bound * np.array([1, -1, 0.5])
    problem = benchmark_function(f"f{number}", 3, shift=shift)
    minimum = -418.9828873 * 3 if number == 8 else 0
    assert value(problem, best + shift) == pytest.approx(minimum, abs=1e-6)
    points = np.random.default_rng(0).uniform(-bound, bound, (2000, 3))
    assert problem.evaluate(points).objective.min() > minimum


def test_a_shift_uncovers_no_deeper_minimum_of_schwefels_function():
    problem = benchmark_function("schwefel-2.26", 1, shift=-300)
    values = problem.evaluate(np.linspace(-500, 500, 2001)[:, None]).objective
    assert values.min() == pytest.approx(-418.98, abs=0.01)


def test_the_penalised_functions_have_walls():
    assert value(benchmark_function("penalized-1", 1), [-13]) == pytest.approx(9 * pi + 8100)
    assert value(benchmark_function("penalized-2", 1), [7]) == pytest.approx(3.6 + 1600)


def test_the_quartics_noise_is_uniform_and_depends_on_the_point_alone():
    problem = benchmark_function("f7", 2)
    points = np.random.default_rng(0).uniform(-1, 1, (2000, 2))
    values = problem.evaluate(points).objective
    noise = values - points**4 @ [1, 2]
    assert np.quantile(noise, [0, 0.25, 0.5, 1]) == pytest.approx([0, 0.25, 0.5, 1], abs=0.04)
    assert problem.audit(problem.decode(points[7])).objective == values[7]


def test_the_default_is_the_thesis_dimension_and_survives_pickling():
    problem = pickle.loads(pickle.dumps(benchmark_function("sphere", shift=1)))
    assert value(problem, np.zeros(200)) == 200


@pytest.mark.parametrize(
    ("name", "dimension", "shift", "message"),
    [
        ("rastrign", 2, 0, "Did you mean 'rastrigin'"),
        ("f1", 0, 0, "at least 1"),
        ("f1", 2, [1, 2, 3], "Give one number, or 2"),
        ("f8", 2, 100, "leaves the bounds"),
        ("f1", 2, np.nan, "leaves the bounds"),
    ],
)
def test_bad_arguments_are_refused(name, dimension, shift, message):
    with pytest.raises(InputError, match=message):
        benchmark_function(name, dimension, shift=shift)
