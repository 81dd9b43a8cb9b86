"""The public operators and the population, against NumPy and against their distributions."""

import pickle

import numpy as np
import pytest

from opfcore import InputError
from opfcore._core.variation import RunningMeans
from opfcore.algorithms import Population, operators

LOWER, UPPER = np.array([-1.0, 0, 2]), np.array([1.0, 0, 5])


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_mutate(rng):
    x, scales = rng.normal(size=(9, 5)), rng.random(6)
    a, b, c = rng.integers(9, size=(3, 6))
    expected = x[a] + scales[:, None] * (x[b] - x[c]) + 0.5 * (x[2] - x[a])
    assert operators.mutate(x, a, (scales, b, c), (0.5, 2, a)) == pytest.approx(expected)


def test_partners_are_distinct_and_uniform(rng):
    picks = np.array([operators.pick_others(rng, 5, 3, archived=2) for _ in range(3000)])
    members = np.broadcast_to(np.arange(5), (3000, 1, 5))
    assert np.diff(np.sort(np.hstack([members, picks]), axis=1), axis=1).all()
    first, last = (np.bincount(picks[:, k, 0]) / 3000 for k in (0, 2))
    assert first == pytest.approx([0] + [1 / 4] * 4, abs=0.03)
    assert last == pytest.approx([0] + [1 / 8] * 4 + [1 / 4] * 2, abs=0.03)


@pytest.mark.parametrize("rate", [0, 0.1, 0.5, 0.9, 1])
def test_crossovers_take_the_expected_share_of_every_coordinate(rng, rate):
    old, new = np.zeros((20_000, 11)), np.ones((20_000, 11))
    binomial = operators.binomial_crossover(rng, old, new, rate)
    assert binomial.mean(axis=0) == pytest.approx(rate + (1 - rate) / 11, abs=0.015)
    exponential = operators.exponential_crossover(rng, old, new, np.full(20_000, rate))
    assert exponential.mean(axis=0) == pytest.approx(np.mean(rate ** np.arange(11)), abs=0.015)
    assert (np.roll(exponential, 1, axis=1) < exponential).sum(axis=1).max() <= 1
    assert binomial.any(axis=1).all()
    assert exponential.any(axis=1).all()
    assert (old.max(), new.min()) == (0, 1)


def test_f_is_cauchy_and_cr_is_normal(rng):
    scales, rates = RunningMeans(0.1).sample(rng, 50_000)
    tail = 0.5 - np.arctan(5) / np.pi
    assert np.mean(scales == 1) == pytest.approx(tail / (1 - tail), abs=0.005)
    assert np.mean(abs(scales - 0.5) < 0.1) == pytest.approx(0.5 / (1 - tail), abs=0.01)
    assert (rates.mean(), rates.std()) == pytest.approx((0.5, 0.1), abs=0.002)


def test_repairs(rng):
    x, targets = rng.normal(1, 4, (200, 3)), rng.uniform(LOWER, UPPER, (200, 3))
    edge = np.clip(x, LOWER, UPPER)
    assert np.array_equal(operators.clip(x, LOWER, UPPER), edge)
    assert operators.reflect(x, LOWER, UPPER) == pytest.approx(np.clip(2 * edge - x, LOWER, UPPER))
    halfway = np.where(x == edge, x, (edge + targets) / 2)
    assert operators.midpoint(x, targets, LOWER, UPPER) == pytest.approx(halfway)
    redrawn = operators.redraw(rng, x, LOWER, UPPER)
    assert np.array_equal(redrawn[x == edge], x[x == edge])
    assert redrawn[x[:, 2] < 2, 2].mean() == pytest.approx(3.5, abs=0.25)


def test_repairs_bring_nan_and_infinity_into_the_box(rng):
    x = np.repeat([[np.nan], [np.inf], [-np.inf]], 3, axis=1)
    for result in (
        operators.clip(x, LOWER, UPPER),
        operators.reflect(x, LOWER, UPPER),
        operators.midpoint(x, [UPPER] * 3, LOWER, UPPER),
        operators.redraw(rng, x, LOWER, UPPER),
    ):
        assert ((result >= LOWER) & (result <= UPPER)).all()


def numbered(size):
    rows = np.arange(size, dtype=float)
    return Population(np.outer(rows, [1, 2]), rows + 0.1, rows + 0.2, np.outer(rows, [3, 4, 5]))


def assert_rows(population, rows):
    assert type(population) is Population
    for name in ("x", "objective", "violation", "by_constraint"):
        assert np.array_equal(getattr(population, name), getattr(numbered(10), name)[rows])


@pytest.mark.parametrize(
    "rows", [3, -1, np.int32(2), [4, 0, 0], [], slice(1, None, 2), np.arange(5) > 2], ids=str
)
def test_a_population_is_indexed_like_its_arrays(rows):
    assert_rows(numbered(5)[rows], np.atleast_1d(np.arange(5)[rows]))


def test_populations_are_joined_replaced_and_pickled():
    first, second = numbered(6)[:3], numbered(6)[3:]
    assert_rows(second.joined(first, first[:0], second[0]), [3, 4, 5, 0, 1, 2, 3])
    assert_rows(first.replaced([False, True, False], second), [0, 4, 2])
    assert_rows(pickle.loads(pickle.dumps(first)), [0, 1, 2])
    with pytest.raises(IndexError):
        first[3]


@pytest.mark.parametrize(
    "call",
    [
        lambda rng: operators.mutate(np.ones((3, 2)), [3], (1, 0, 1)),
        lambda rng: operators.mutate(np.ones((3, 2)), [0, 1], (1, [0], 1)),
        lambda rng: operators.mutate(np.ones((3, 2)), [0.5], (1, 0, 1)),
        lambda rng: operators.mutate(np.ones((3, 2)), [0]),
        lambda rng: operators.pick_others(rng, 3, 3),
        lambda rng: operators.pick_among(rng, np.arange(0), 3),
        lambda rng: operators.binomial_crossover(rng, np.ones((3, 2)), np.ones((2, 2)), 0.5),
        lambda rng: operators.clip(np.ones((3, 2)), LOWER, UPPER),
        lambda rng: operators.midpoint(np.ones((3, 3)), np.ones((2, 3)), LOWER, UPPER),
        lambda rng: Population(np.ones((2, 2)), [1], [1], [[1]]),
        lambda rng: numbered(3).replaced([True] * 3, numbered(2)),
        lambda rng: numbered(3).joined(Population([[1]], [1], [1], [[1]])),
        lambda rng: numbered(3).joined(np.ones((3, 2))),
    ],
)
def test_wrong_shapes_and_rows_are_refused(rng, call):
    with pytest.raises(InputError):
        call(rng)
