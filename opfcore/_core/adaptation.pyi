from typing import Protocol

from numpy.random import Generator

from opfcore._typing import Bools, Floats, Ints

class _Scored(Protocol):
    objective: Floats
    violation: Floats

def sample(
    rng: Generator, scale_means: Floats, rate_means: Floats, strategy: Ints | int, size: int
) -> tuple[Floats, Floats]: ...
def gains(parents: _Scored, trials: _Scored, relative: bool) -> Floats: ...
def success_means(
    scales: Floats, rates: Floats, wins: Bools, weights: Floats | float
) -> tuple[int, float, float, float]: ...
def archive_rows(
    rng: Generator, store: Floats, held: int, capacity: int, x: Floats, where: Bools
) -> int: ...
def mean_distance(x: Floats, centre: int) -> float: ...
