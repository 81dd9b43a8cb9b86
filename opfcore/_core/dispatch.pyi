from opfcore._typing import Floats, Indices

class Curves:
    def __init__(
        self,
        shape: Indices,
        column: Indices,
        weight: Floats,
        low: Floats,
        high: Floats,
        value_start: Indices,
        value: Floats,
        base_mva: float,
    ) -> None: ...
    def add(
        self, candidates: Floats, slack: Floats, first: int, stop: int, total: Floats
    ) -> None: ...

def mean_output(shape: int, value: Floats) -> float: ...
def settle(objective: Floats, broken: Floats, violation: Floats) -> None: ...
