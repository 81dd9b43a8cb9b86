"""The thirteen test functions of Gupta's thesis (2022), Table 6.2. Each scores a matrix of rows."""

import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import float_array, whole_number
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Floats
from opfcore.problems.function._problem import FunctionProblem

SCHWEFEL_BOUND = 500.0


def sphere(x: Floats) -> Any:
    return (x**2).sum(axis=1)


def schwefel_2_22(x: Floats) -> Any:
    # In many dimensions the product overflows, and the point rightly ranks last.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.abs(x).sum(axis=1) + np.abs(x).prod(axis=1)


def schwefel_1_2(x: Floats) -> Any:
    return sphere(x.cumsum(axis=1))


def schwefel_2_21(x: Floats) -> Any:
    return np.abs(x).max(axis=1)


def rosenbrock(x: Floats) -> Any:
    return 100 * sphere(x[:, 1:] - x[:, :-1] ** 2) + sphere(x[:, :-1] - 1)


def offset_sphere(x: Floats) -> Any:
    return sphere(x + 0.5)


def noisy_quartic(x: Floats) -> Any:
    # The noise is a hash of the point, so that runs repeat and an audit finds the same value.
    noise = np.array([zlib.crc32(row.tobytes()) for row in x]) / 2**32
    return (np.arange(1, x.shape[1] + 1) * (x**2) ** 2).sum(axis=1) + noise


def schwefel_2_26(x: Floats) -> Any:
    # It has deeper minima beyond its bounds, which a shift would otherwise bring into the box.
    x = np.clip(x, -SCHWEFEL_BOUND, SCHWEFEL_BOUND)
    return -(x * np.sin(np.sqrt(np.abs(x)))).sum(axis=1)


def rastrigin(x: Floats) -> Any:
    return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def ackley(x: Floats) -> Any:
    funnel = np.exp(-0.2 * np.sqrt((x**2).mean(axis=1)))
    return -20 * funnel - np.exp(np.cos(2 * np.pi * x).mean(axis=1)) + 20 + np.e


def griewank(x: Floats) -> Any:
    return sphere(x) / 4000 - np.cos(x / np.sqrt(np.arange(1, x.shape[1] + 1))).prod(axis=1) + 1


def penalized_1(x: Floats) -> Any:
    y = 1 + (x + 1) / 4
    ripple = 10 * np.sin(np.pi * y) ** 2
    chain = ((y[:, :-1] - 1) ** 2 * (1 + ripple[:, 1:])).sum(axis=1)
    return np.pi / x.shape[1] * (ripple[:, 0] + chain + (y[:, -1] - 1) ** 2) + _wall(x, 10)


def penalized_2(x: Floats) -> Any:
    ripple = np.sin(3 * np.pi * x) ** 2
    chain = ((x[:, :-1] - 1) ** 2 * (1 + ripple[:, 1:])).sum(axis=1)
    last = (x[:, -1] - 1) ** 2 * (1 + np.sin(2 * np.pi * x[:, -1]) ** 2)
    return 0.1 * (ripple[:, 0] + chain + last) + _wall(x, 5)


def _wall(x: Floats, distance: float) -> Any:
    return 100 * sphere(np.maximum(np.abs(x) - distance, 0.0) ** 2)


class Benchmark(NamedTuple):
    function: Callable[[Floats], Floats]
    #: Every variable lies between this and its negative.
    bound: float
    #: The value of every variable at the minimum.
    best: float = 0.0


#: In the thesis's order, F1 to F13.
BENCHMARKS = {
    "sphere": Benchmark(sphere, 100),
    "schwefel-2.22": Benchmark(schwefel_2_22, 10),
    "schwefel-1.2": Benchmark(schwefel_1_2, 100),
    "schwefel-2.21": Benchmark(schwefel_2_21, 100),
    "rosenbrock": Benchmark(rosenbrock, 30, best=1.0),
    "offset-sphere": Benchmark(offset_sphere, 100, best=-0.5),
    "noisy-quartic": Benchmark(noisy_quartic, 1.28),
    "schwefel-2.26": Benchmark(schwefel_2_26, SCHWEFEL_BOUND, best=420.968746),
    "rastrigin": Benchmark(rastrigin, 5.12),
    "ackley": Benchmark(ackley, 32),
    "griewank": Benchmark(griewank, 600),
    "penalized-1": Benchmark(penalized_1, 50, best=-1.0),
    "penalized-2": Benchmark(penalized_2, 50, best=1.0),
}


def benchmark_function(
    name: str, dimension: int = 200, *, shift: ArrayLike = 0.0
) -> FunctionProblem:
    """One of the thirteen test functions of Gupta's thesis (2022), as a problem.

    :param name: ``"f1"`` to ``"f13"``, or a name such as ``"rastrigin"``.
    :param dimension: The number of variables. The thesis uses 200.
    :param shift: How far to move the minimum while the bounds stay: one number, or one for each
        variable. Most of the minima lie at the origin, to which some methods are drawn.

    >>> problem = opfcore.benchmark_function("sphere", 2, shift=[30, -40])
    >>> problem.evaluate([[30, -40], [0, 0]]).objective
    array([   0., 2500.])
    """
    numbered = {f"f{number}": each for number, each in enumerate(BENCHMARKS, 1)}
    key = numbered.get(str(name).lower(), str(name).lower())
    if key not in BENCHMARKS:
        raise UnknownNameError(
            "benchmark function",
            name,
            [*BENCHMARKS, *numbered],
            f"Choose from f1 to f13, or: {', '.join(BENCHMARKS)}.",
        )
    benchmark = BENCHMARKS[key]
    dimension = whole_number("dimension", dimension, minimum=2 if key == "rosenbrock" else 1)
    offset = _checked_shift(shift, benchmark, dimension)
    return FunctionProblem(
        partial(_shifted, benchmark.function, offset),
        np.full(dimension, -benchmark.bound),
        benchmark.bound,
        vectorized=True,
        name=f"shifted {key}" if offset.any() else key,
    )


def _checked_shift(shift: ArrayLike, benchmark: Benchmark, dimension: int) -> Floats:
    offset = float_array("shift", shift)
    if offset.shape not in ((), (dimension,)):
        raise InputError(f"shift has shape {offset.shape}. Give one number, or {dimension}.")
    least, most = -benchmark.bound - benchmark.best, benchmark.bound - benchmark.best
    if not np.all((least <= offset) & (offset <= most)):
        raise InputError(
            f"shift must lie between {least:g} and {most:g}, or the minimum leaves the bounds."
        )
    return offset.copy()


def _shifted(function: Callable[[Floats], Floats], offset: Floats, points: Floats) -> Floats:
    return function(points - offset)
