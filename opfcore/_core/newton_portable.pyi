from opfcore._core.flow_model import FlowModel
from opfcore._support.typing import Bools, Complexes, Floats

_Sources = tuple[Floats, ...]
_Options = tuple[float, ...]

WIDTH: int

class WarmStart: ...

class Kernel:
    def __init__(self, model: FlowModel) -> None: ...
    def start_at(self, voltage: Complexes) -> WarmStart: ...
    def solved_start(
        self, sources: _Sources, options: _Options, start: WarmStart
    ) -> WarmStart | None: ...
    def solve(
        self, sources: _Sources, options: _Options, start: WarmStart, workers: int
    ) -> tuple[Bools, Complexes, Bools | None]: ...
    def score(
        self,
        sources: _Sources,
        options: _Options,
        start: WarmStart,
        workers: int,
        with_voltages: bool,
    ) -> tuple[Floats, Floats, Floats, Floats, Complexes | None, Bools | None]: ...
    def solve_one(
        self, options: _Options, start: WarmStart
    ) -> tuple[int, Complexes | None, Bools | None]: ...
    def l_index_at(self, voltage: Complexes, counted: Floats) -> float: ...
