from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from opfcore._typing import Complexes, Floats

WIDTH: int

class Centre:
    def __init__(self, voltage: Complexes) -> None: ...

class Kernel:
    def __init__(self, grid: object, wiring: object, limits: object = None) -> None: ...
    def solve(
        self,
        sources: tuple[Floats, ...],
        settings: Mapping[str, float],
        centre: Centre,
        first: int,
        stop: int,
        converged: NDArray[np.uint8],
        voltage: Complexes,
        switched: NDArray[np.uint8] | None,
    ) -> None: ...
    def solve_one(
        self, settings: Mapping[str, float], centre: Centre
    ) -> tuple[int, Complexes | None, NDArray[np.uint8] | None]: ...
    def score(
        self,
        candidates: Floats,
        settings: Mapping[str, float],
        centre: Centre,
        first: int,
        stop: int,
        objective: Floats,
        broken: Floats,
        slack: Floats,
        voltage: Complexes | None,
        switched: NDArray[np.uint8] | None,
    ) -> None: ...
    def centre_at(
        self, sources: tuple[Floats, ...], settings: Mapping[str, float], centre: Centre
    ) -> Centre | None: ...
    def l_index_at(self, voltage: Complexes) -> float: ...
