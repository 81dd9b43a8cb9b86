"""How many threads a batch is worth. ``src_cython/runtime/team.pyx`` runs them."""

import os
from collections.abc import Callable
from functools import cache

from opfcore._core.team import share
from opfcore._support.checks import whole_number

# In buses solved. Below this a thread costs more than it saves, and sooner if it needs the GIL.
_LEAST_COMPILED_WORK = 1_200
_LEAST_PYTHON_WORK = 12_000


@cache
def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def workers_for(work: int, threads: int | None, least: int = _LEAST_COMPILED_WORK) -> int:
    """``threads`` is the most that may be used, and ``None`` means every core."""
    if threads is None:
        threads = available_cores()
    elif type(threads) is not int or threads < 1:
        threads = whole_number("threads", threads, 1)
    return min(threads, available_cores(), work // least) or 1


def run_rows(
    kernel: Callable[[int, int], object], rows: int, work_per_row: int, threads: int | None
) -> None:
    """Call ``kernel(start, stop)``, which releases the GIL, on slices that cover the rows."""
    share(kernel, rows, work_per_row, workers_for(rows * work_per_row, threads, _LEAST_PYTHON_WORK))
