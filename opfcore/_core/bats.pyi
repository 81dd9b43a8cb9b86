from numpy.random import Generator

from opfcore._support.typing import Bools, Floats

def fly(
    rng: Generator,
    x: Floats,
    velocity: Floats,
    best: Floats,
    loudness: Floats,
    pulse_rate: Floats,
    reach: Floats,
    lowest: float,
    highest: float,
) -> tuple[Floats, Floats]: ...
def settle(
    rng: Generator,
    improved: Bools,
    loudness: Floats,
    pulse_rate: Floats,
    full_rate: Floats,
    fading: float,
    growth: float,
) -> tuple[Bools, Floats, Floats]: ...
