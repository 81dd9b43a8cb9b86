from opfcore._support.typing import Floats, Indices

class Sweep:
    def __init__(self, tables: object) -> None: ...
    def solve(
        self,
        opened: Indices,
        unit_node: Indices,
        unit_power: Floats,
        measures: Floats,
        voltage: Floats | None = None,
    ) -> None: ...
