from opfcore._support.typing import Floats, Indices

class Scorer:
    def __init__(
        self,
        *,
        picks: int,
        units: int,
        site_node: Indices,
        base_mva: float,
        mw: tuple[float, float],
        ratio: tuple[float, float],
        cap: float,
        loss_in_cap: bool,
        operations: Floats,
        operations_offset: float,
        weights: tuple[float, float, float],
    ) -> None: ...
    def place_units(self, candidates: Floats, node: Indices, power: Floats) -> None: ...
    def score(
        self,
        candidates: Floats,
        opened: Indices,
        measures: Floats,
        objective: Floats,
        violation: Floats,
        broken: Floats,
    ) -> None: ...
