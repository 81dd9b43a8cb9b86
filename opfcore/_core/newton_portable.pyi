from collections.abc import Mapping

from opfcore._support.typing import Bools, Complexes, Floats

WIDTH: int

class Centre:
    def __init__(self, voltage: Complexes) -> None: ...

class Kernel:
    def __init__(self, grid: object, wiring: object, limits: object = None) -> None: ...
    def solve(
        self,
        sources: tuple[Floats, ...],
        settings: Mapping[str, float],
        centre: Centre,
        workers: int,
    ) -> tuple[Bools, Complexes, Bools | None]: ...
    def score(
        self,
        candidates: Floats,
        settings: Mapping[str, float],
        centre: Centre,
        workers: int,
        with_voltages: bool,
    ) -> tuple[Floats, Floats, Floats, Complexes | None, Bools | None]: ...
    def solve_one(
        self, settings: Mapping[str, float], centre: Centre
    ) -> tuple[int, Complexes | None, Bools | None]: ...
    def centre_at(
        self, sources: tuple[Floats, ...], settings: Mapping[str, float], centre: Centre
    ) -> Centre | None: ...
    def l_index_at(self, centre: Centre) -> float: ...
