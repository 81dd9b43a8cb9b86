from collections.abc import Callable

def share(
    work: Callable[[int, int], object], rows: int, work_per_row: int, workers: int
) -> None: ...
