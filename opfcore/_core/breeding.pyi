from enum import IntEnum

from numpy.random import Generator

from opfcore._core.rows import Rows
from opfcore._support.typing import Floats, Ints

class Classic(IntEnum):
    RAND_1 = 0
    RAND_2 = 1
    BEST_1 = 2
    BEST_2 = 3
    CURRENT_TO_BEST_1 = 4

class Operator(IntEnum):
    RAND_TO_BEST = 0
    CURRENT_TO_BEST = 1
    WEIGHTED_RAND_TO_BEST = 2

class Unified(IntEnum):
    RAND = 0
    CURRENT_TO_RAND = 1
    CURRENT_TO_PBEST = 2

class Breeder:
    def __init__(
        self, rng: Generator, lower: Floats, upper: Floats, how: str, exponential: bool = False
    ) -> None: ...
    def classic(
        self, x: Floats, mutation: Classic, best: int, scale: float, rate: float
    ) -> Floats: ...
    def composite(self, population: Rows, paired: bool) -> Floats: ...
    def composite_of_ali(self, x: Floats, best: int, paired: bool) -> Floats: ...
    def frofi(self, population: Rows) -> Floats: ...
    def current_to_pbest(
        self, x: Floats, archive: Floats, scales: Floats, rates: Floats, elite: int
    ) -> Floats: ...
    def reusing_steps(
        self, x: Floats, steps: Floats, scales: Floats, rates: Floats, elite: int
    ) -> Floats: ...
    def competing(
        self,
        x: Floats,
        archive: Floats,
        strategies: Ints,
        scales: Floats,
        rates: Floats,
        elite: int,
    ) -> Floats: ...
    def multi_operator(
        self,
        x: Floats,
        archive: Floats,
        operators: Ints,
        scales: Floats,
        rates: Floats,
        elite: int,
        weighted_elite: int,
    ) -> Floats: ...
    def unified(self, x: Floats, targets: Ints, strategies: Ints, elite: int) -> Floats: ...
