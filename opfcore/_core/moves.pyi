import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from opfcore._support.typing import Floats, Indices

class Moves:
    def __init__(
        self,
        *,
        walk: object,
        loops: int,
        switched: NDArray[np.uint8],
        resistance: Floats,
        load: Floats,
        units: int,
        site_node: Indices,
        site_of: Indices,
        mw: tuple[float, float],
        ratio: tuple[float, float],
        cap: float,
        move_switches: bool,
        move_units: bool,
    ) -> None: ...
    def neighbours(self, rng: Generator, plans: Floats, count: int) -> Floats: ...
    def offspring(
        self,
        rng: Generator,
        plans: Floats,
        count: int,
        mates: Floats,
        *,
        jumps: int,
        settling: float,
    ) -> Floats: ...
