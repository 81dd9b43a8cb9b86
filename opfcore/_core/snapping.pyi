from numpy.typing import ArrayLike

from opfcore._support.typing import Floats

class Snapper:
    def __init__(
        self, columns: int, steps: ArrayLike, lists: ArrayLike, sizes: ArrayLike, groups: ArrayLike
    ) -> None: ...
    def snap(self, points: Floats) -> Floats: ...
