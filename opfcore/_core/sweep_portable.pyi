from opfcore._support.typing import Floats, Indices

class Sweep:
    def __init__(self, tables: object, wiring: object, *, stability: bool) -> None: ...
    def solve(
        self, opened: Indices, inputs: Floats, measures: Floats, voltage: Floats | None = None
    ) -> None: ...
