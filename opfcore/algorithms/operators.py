"""Compiled operators that act on a whole population, for writing algorithms.

Candidates are the rows of a matrix. No operator changes its arguments, and each random one takes
a NumPy generator first, usually ``search.rng``.
"""

from numpy.random import Generator
from numpy.typing import ArrayLike

from opfcore._core import variation
from opfcore._support.typing import Floats, Ints

__all__ = [
    "binomial_crossover",
    "clip",
    "exponential_crossover",
    "midpoint",
    "mutate",
    "pick_among",
    "pick_others",
    "redraw",
    "reflect",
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
