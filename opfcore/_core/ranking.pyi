from numpy.random import Generator

from opfcore._support.typing import Bools, Floats, Ints

def precedes(
    these: tuple[Floats, Floats],
    those: tuple[Floats, Floats],
    chance: float,
    rng: Generator | None,
    ties_win: bool = False,
) -> Bools: ...
def least(pair: tuple[Floats, Floats]) -> int: ...
def order(pair: tuple[Floats, Floats], chance: float = 0, rng: Generator | None = None) -> Ints: ...
def ranks(
    pair: tuple[Floats, Floats], chance: float = 0, rng: Generator | None = None
) -> Floats: ...
def contest(
    pair: tuple[Floats, Floats],
    holders: Ints,
    challengers: Ints,
    slots: Ints,
    ties_win: bool,
    chance: float,
    rng: Generator | None,
) -> Ints: ...
