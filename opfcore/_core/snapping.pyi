from numpy.typing import ArrayLike

from opfcore._support.typing import Floats

class Snapper:
    def __init__(
        self, columns: int, steps: ArrayLike, lists: ArrayLike, sizes: ArrayLike, groups: ArrayLike
    ) -> None: ...
    def snap(self, points: Floats) -> Floats: ...

def follow_ramps(
    candidates: Floats, first: int, change: Floats, lower: Floats, upper: Floats
) -> None: ...
def keep_charged(
    candidates: Floats, size: int, first: int, hours: Floats, store: object
) -> None: ...
