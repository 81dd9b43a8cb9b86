from numpy.random import Generator

from opfcore._support.typing import Floats

def forage(
    rng: Generator,
    x: Floats,
    memory: Floats,
    fitness: Floats,
    cognitive: float,
    social: float,
    a1: float,
    a2: float,
    per_variable: bool,
) -> Floats: ...
def fly(
    rng: Generator, x: Floats, memory: Floats, fitness: Floats, per_variable: bool
) -> Floats: ...
