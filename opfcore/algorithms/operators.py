"""Compiled operators that act on a whole population, for writing algorithms.

Candidates are the rows of a matrix. No operator changes its arguments, and each random one takes
a NumPy generator first, usually ``search.rng``.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from opfcore._core import selection, variation
from opfcore._support.checks import float_array, whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Bools, Floats, Ints
from opfcore.algorithms._weights import divisions_for, farthest_first, lattice

__all__ = [
    "binomial_crossover",
    "clip",
    "crowded_order",
    "crowding_distances",
    "dominates",
    "even_weights",
    "exponential_crossover",
    "midpoint",
    "mutate",
    "pareto_ranks",
    "pick_among",
    "pick_others",
    "polynomial_mutation",
    "redraw",
    "reflect",
    "simulated_binary_crossover",
    "tournament",
]


def pick_others(rng: Generator, size: int, count: int, *, archived: int = 0) -> list[Ints]:
    """For each of ``size`` members, ``count`` random others, all different.

    The result is ``count`` arrays of rows. The last may also name one of ``archived`` further
    rows, numbered from ``size``.

    >>> a, b = pick_others(np.random.default_rng(1), 3, 2)
    >>> (a + b).tolist()
    [3, 2, 1]
    """
    return variation.pick_others(rng, size, count, archived)


def pick_among(rng: Generator, rows: ArrayLike, size: int) -> Ints:
    """``size`` uniform picks from ``rows``, such as the best few of ``judge.order``.

    >>> set(pick_among(np.random.default_rng(1), [4, 7], 50).tolist()) == {4, 7}
    True
    """
    return variation.pick_among(rng, rows, size)


def tournament(rng: Generator, order: ArrayLike, size: int) -> Ints:
    """``size`` binary tournaments among the rows in ``order``, which lists them best first.

    >>> winners = tournament(np.random.default_rng(1), [7, 4], 1000)
    >>> round(float(np.mean(winners == 7)), 1) in (0.7, 0.8)
    True
    """
    return variation.binary_tournament(rng, order, size)


def mutate(
    x: ArrayLike, base: ArrayLike, *differences: tuple[ArrayLike, ArrayLike, ArrayLike]
) -> Floats:
    """``x[base]``, plus ``scale * (x[plus] - x[minus])`` for each ``(scale, plus, minus)``.

    ``base`` has one row number per mutant. The others have one entry per mutant, or one for all.

    >>> mutate([[1.0], [2.0], [6.0]], [0, 1], (0.5, 2, [1, 0])).tolist()
    [[3.0], [4.5]]
    """
    return variation.mutate(x, base, differences)


def binomial_crossover(
    rng: Generator, targets: ArrayLike, mutants: ArrayLike, rate: ArrayLike
) -> Floats:
    """Take each coordinate from the mutant with probability ``rate``, and a random one for sure.

    ``rate`` is one number or one per row. It is rounded to a multiple of 1/65536.

    >>> binomial_crossover(np.random.default_rng(1), [[0, 0, 0]], [[1, 1, 1]], 0.0).sum().item()
    1.0
    """
    return variation.crossed(rng, targets, mutants, rate, False)


def exponential_crossover(
    rng: Generator, targets: ArrayLike, mutants: ArrayLike, rate: ArrayLike
) -> Floats:
    """Take a random coordinate from the mutant, then each next one with probability ``rate``.

    The run wraps round, and ends at the first failure. ``rate`` is one number or one per row.

    >>> exponential_crossover(np.random.default_rng(1), [[0, 0]], [[1, 1]], 1.0).tolist()
    [[1.0, 1.0]]
    """
    return variation.crossed(rng, targets, mutants, rate, True)


def simulated_binary_crossover(
    rng: Generator, first: ArrayLike, second: ArrayLike, *, rate: float = 0.9, index: float = 20.0
) -> Floats:
    """Two children of each pair of rows: all the first children, and then all the second ones.

    A pair is crossed with probability ``rate``, and then each variable with probability 1/2. The
    larger ``index`` is, the nearer the children lie to their parents. They may leave the box.

    >>> children = simulated_binary_crossover(np.random.default_rng(1), [[0, 0]], [[1, 1]])
    >>> children.sum(axis=0).round(9).tolist()
    [1.0, 1.0]
    """
    return np.concatenate(variation.simulated_binary(rng, first, second, rate, index))


def polynomial_mutation(
    rng: Generator,
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    rate: float | None = None,
    index: float = 20.0,
) -> Floats:
    """Shift each coordinate with probability ``rate``: by default, one coordinate per row.

    A shift is at most the variable's range, and the larger ``index`` is, the smaller it tends to
    be. The result may leave the box.

    >>> polynomial_mutation(np.random.default_rng(1), [[2, 3]], [2, 0], [2, 9], rate=1)[0, 0].item()
    2.0
    """
    rate = 1 / max(np.size(lower), 1) if rate is None else rate
    return variation.polynomial(rng, x, lower, upper, rate, index)


def clip(x: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats:
    """Put each outlying coordinate on the bound that it broke. NaN goes to the lower bound.

    >>> clip([[-1.0, 5.0]], [0, 0], [4, 4]).tolist()
    [[0.0, 4.0]]
    """
    return variation.clip(x, lower, upper)


def reflect(x: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats:
    """Mirror each outlying coordinate in the bound that it broke, at most to the other bound.

    >>> reflect([[-1.0, 9.0]], [0, 0], [4, 4]).tolist()
    [[1.0, 0.0]]
    """
    return variation.reflect(x, lower, upper)


def midpoint(x: ArrayLike, targets: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats:
    """Put each outlying coordinate halfway between the broken bound and its value in ``targets``.

    >>> midpoint([[-1.0, 3.0]], [[1.0, 1.0]], [0, 0], [4, 4]).tolist()
    [[0.5, 3.0]]
    """
    return variation.midpoint(x, targets, lower, upper)


def redraw(rng: Generator, x: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats:
    """Draw each outlying coordinate afresh, uniformly between its bounds.

    >>> redraw(np.random.default_rng(1), [[9.0, 3.0]], [2, 0], [2, 4]).tolist()
    [[2.0, 3.0]]
    """
    return variation.redraw(rng, x, lower, upper)


def dominates(these: ArrayLike, those: ArrayLike) -> Bools:
    """Row by row, whether ``these`` are no worse in any objective and better in at least one.

    >>> dominates([[1, 2], [1, 2]], [[1, 3], [2, 1]]).tolist()
    [True, False]
    """
    one, other = float_array("these", these), float_array("those", those)
    result: Bools = np.logical_and((one <= other).all(axis=-1), (one < other).any(axis=-1))
    return result


def pareto_ranks(values: ArrayLike) -> Ints:
    """The front of each row: 0 if no row dominates it, 1 if only those of front 0 do, and so on.

    ``values`` has a column for each objective, as from ``judge.fitness_by_term``.

    >>> pareto_ranks([[1, 3], [2, 2], [2, 3], [3, 3]]).tolist()
    [0, 0, 1, 2]
    """
    import moocore

    table = float_array("values", values)
    if table.ndim != 2 or np.isnan(table).any():
        raise InputError("values must have a row for each member, and no NaN.")
    if table.shape[1] == 1 or not len(table):
        return np.unique(table[:, :1].ravel(), return_inverse=True)[1]
    ranks: Ints = moocore.pareto_rank(np.clip(table, -1e308, 1e308)).astype(np.int64)
    return ranks


def crowding_distances(values: ArrayLike, ranks: ArrayLike) -> Floats:
    """How far each row lies from its neighbours in its own front: ``inf`` at the front's ends.

    It is the sum over the objectives of the gap between the two neighbours, as a share of the span.

    >>> crowding_distances([[0, 4], [1, 2], [4, 0]], [0, 0, 0]).tolist()
    [inf, 2.0, inf]
    """
    return selection.crowding_distances(values, ranks)


def crowded_order(values: ArrayLike) -> Ints:
    """The rows from best to worst as NSGA-II ranks them: by front, and the least crowded first.

    >>> crowded_order([[5, 5], [0, 4], [1, 2], [4, 0]]).tolist()
    [1, 3, 2, 0]
    """
    ranks = pareto_ranks(values).astype(np.float64)
    return selection.order((ranks, -crowding_distances(values, ranks)))


def even_weights(objectives: int, count: int) -> Floats:
    """``count`` evenly spread rows of weights that add up to 1.

    They are Das and Dennis's lattice, if one has that size. Otherwise they are the corners of the
    next larger lattice, and then always its point that is farthest from those chosen.

    >>> even_weights(2, 3).tolist()
    [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]
    """
    whole_number("count", count, 1)
    if whole_number("objectives", objectives, 1) == 1:
        return np.ones((count, 1))
    weights = lattice(objectives, divisions_for(objectives, count))
    if len(weights) > count:
        corners = weights.argmax(axis=0).tolist()
        weights = weights[sorted(farthest_first(weights, corners, count))]
    return weights
