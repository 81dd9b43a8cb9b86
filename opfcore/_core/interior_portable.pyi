from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

class Pattern:
    def __init__(self, layout: Any, plan: Any) -> None: ...

class Workspace:
    def __init__(self, pattern: Pattern) -> None: ...
    def begin(
        self,
        x: NDArray[np.float64],
        multipliers: NDArray[np.float64] | None,
        lower: NDArray[np.float64],
        upper: NDArray[np.float64],
        options: Mapping[str, Any],
    ) -> None: ...
    def advance(self, iterations: int) -> bool: ...
    def outcome(self) -> tuple[NDArray[np.float64], NDArray[np.float64], float, int, int]: ...
    def rows(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def derivatives(
        self, x: NDArray[np.float64], y: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def solve_linear(
        self, diagonal: NDArray[np.float64], right: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], bool]: ...
