from numpy.random import Generator

from opfcore._support.typing import Floats

def move(
    rng: Generator,
    x: Floats,
    steps: Floats,
    landmarks: Floats,
    lower: Floats,
    upper: Floats,
    progress: float,
) -> tuple[Floats, Floats]: ...
def landmarks(x: Floats, ranks: Floats, lower: Floats, upper: Floats) -> list[int]: ...
