from numpy.random import Generator
from numpy.typing import ArrayLike

from opfcore._support.typing import Floats

def clip(x: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats: ...
def reflect(x: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats: ...
def midpoint(x: ArrayLike, targets: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats: ...
def redraw(rng: Generator, x: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats: ...
def reflect_or_raise(
    rng: Generator,
    x: Floats,
    lower: Floats,
    upper: Floats,
    chance_below: float,
    chance_above: float,
) -> Floats: ...
