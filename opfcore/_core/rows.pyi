from typing import Self

from numpy.typing import ArrayLike

from opfcore._support.typing import Floats

class Rows:
    x: Floats
    objective: Floats
    violation: Floats
    by_constraint: Floats
    def __init__(
        self, x: ArrayLike, objective: ArrayLike, violation: ArrayLike, by_constraint: ArrayLike
    ) -> None: ...
    def __len__(self) -> int: ...
    def __getitem__(self, rows: ArrayLike | slice) -> Self: ...
    def replaced(self, where: ArrayLike, newcomers: Self) -> Self: ...
    def joined(self, *others: Self) -> Self: ...
