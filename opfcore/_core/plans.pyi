from collections.abc import Sequence

from opfcore._support.typing import Floats, Indices

class Scorer:
    def __init__(
        self,
        *,
        measure: Sequence[int],
        factor: Sequence[float],
        weight: Sequence[float],
        operations: Floats,
        operations_offset: float,
        bounds: Floats,
        total_factors: Floats,
        total_bounds: Floats,
        total_constraint: Sequence[int],
    ) -> None: ...
    def score(
        self,
        candidates: Floats,
        opened: Indices,
        measures: Floats,
        terms: Floats,
        objective: Floats,
        violation: Floats,
        broken: Floats,
    ) -> None: ...
