from typing import Self

from numpy.random import Generator
from numpy.typing import ArrayLike

from opfcore._support.typing import Bools, Floats, Ints

class Rows:
    x: Floats
    objective: Floats
    violation: Floats
    by_constraint: Floats
    def __init__(
        self,
        x: ArrayLike,
        objective: ArrayLike,
        violation: ArrayLike,
        by_constraint: ArrayLike,
        objectives: ArrayLike | None = None,
    ) -> None: ...
    @property
    def objectives(self) -> Floats: ...
    def __len__(self) -> int: ...
    def __getitem__(self, rows: ArrayLike | slice) -> Self: ...
    def replaced(self, where: ArrayLike, newcomers: Self) -> Self: ...
    def joined(self, *others: Self) -> Self: ...

def precedes(
    these: tuple[Floats, Floats],
    those: tuple[Floats, Floats],
    chance: float,
    rng: Generator | None,
    ties_win: bool = False,
) -> Bools: ...
def least(pair: tuple[Floats, Floats]) -> int: ...
def order(pair: tuple[Floats, Floats], chance: float = 0, rng: Generator | None = None) -> Ints: ...
def ranks(
    pair: tuple[Floats, Floats], chance: float = 0, rng: Generator | None = None
) -> Floats: ...
def contest(
    pair: tuple[Floats, Floats],
    holders: Ints,
    challengers: Ints,
    slots: Ints,
    ties_win: bool,
    chance: float,
    rng: Generator | None,
) -> Ints: ...

class Measure:
    level: float
    factors: Floats | None
    def __init__(
        self, constraints: int, normalise: bool, factors: Floats | None = None, exponent: float = 1
    ) -> None: ...
    def keys(self, pool: tuple[Rows, ...]) -> list[tuple[Floats, Floats]]: ...
    def penalised_keys(self, pool: tuple[Rows, ...]) -> list[tuple[Floats, Floats]]: ...

def feasible_first(keys: tuple[Floats, Floats]) -> Floats: ...
def record_breaker(members: Rows, violation: float, objective: float) -> int: ...
def self_adaptive_keys(pairs: list[tuple[Floats, Floats]]) -> list[tuple[Floats, Floats]]: ...
def crowding_distances(values: ArrayLike, fronts: ArrayLike) -> Floats: ...
def replace_neighbours(
    rng: Generator, values: Floats, factors: Floats, neighbours: Ints, everywhere: Bools, most: int
) -> Ints: ...
