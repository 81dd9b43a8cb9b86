import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from opfcore._support.typing import Floats

class Moves:
    def __init__(
        self,
        *,
        walk: object,
        loops: int,
        switched: NDArray[np.uint8],
        resistance: Floats,
        load: Floats,
        devices: object,
        move_switches: bool,
        move_devices: bool,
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
