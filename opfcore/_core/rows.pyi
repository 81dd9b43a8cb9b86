from numpy.typing import ArrayLike

from opfcore._typing import Floats

def merged(
    kept: tuple[Floats, ...], offered: tuple[Floats, ...], where: ArrayLike
) -> list[Floats]: ...
def taken(source: tuple[Floats, ...], rows: ArrayLike) -> list[Floats]: ...
