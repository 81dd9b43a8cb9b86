from numpy.random import Generator

from opfcore._core.rows import Rows
from opfcore._support.typing import Bools, Floats, Ints

class Cells:
    scale: Floats
    rate: Floats
    def sample(
        self, rng: Generator, size: int, strategies: Ints | None = None
    ) -> tuple[Floats, Floats]: ...

class RunningMeans(Cells):
    def __init__(self, learning_rate: float) -> None: ...
    def learn(self, wins: Bools, least_wins: int = 1) -> bool: ...
    def move_towards(self, scale: float, rate: float) -> None: ...

class SuccessHistory(Cells):
    def __init__(
        self,
        cells: int,
        *,
        strategies: int = 1,
        lehmer_rates: bool = False,
        relative_gains: bool = False,
    ) -> None: ...
    def learn(self, wins: Bools, parents: Rows, trials: Rows) -> None: ...

class Store:
    def __init__(self, capacity: int, columns: int) -> None: ...
    @property
    def rows(self) -> Floats: ...

class Archive(Store):
    def __init__(self, rate: float, first_size: int, columns: int) -> None: ...
    def add(self, rng: Generator, x: Floats, where: Bools) -> None: ...

class Steps(Store):
    def add(self, parents: Floats, trials: Floats, where: Bools) -> None: ...
