"""Share the rows of a batch among threads.

The kernels release the GIL, so Python's own threads do. Unlike OpenMP, they need nothing from the
compiler and survive a fork.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

from opfcore._checks import whole_number

# Work is counted in buses solved. Below the first figure, waking a thread costs more than it
# saves. The second keeps a slice short enough that Ctrl-C is prompt and threads end together.
_LEAST_WORK_PER_THREAD = 6_000
_MOST_WORK_PER_SLICE = 250_000
_WIDEST_LANES = 8


@cache
def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(available_cores(), thread_name_prefix="opfcore")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_rows(
    kernel: Callable[[int, int], object], rows: int, work_per_row: int, threads: int | None
) -> None:
    """Call ``kernel(start, stop)`` on slices that cover ``range(rows)``.

    ``threads`` is the most that may be used; ``None`` means every core.
    """
    allowed = available_cores()
    if threads is not None:
        allowed = min(allowed, whole_number("threads", threads, 1))
    if not rows:
        return
    work = rows * work_per_row
    workers = max(1, min(allowed, work // _LEAST_WORK_PER_THREAD))
    if workers == 1 and work <= _MOST_WORK_PER_SLICE:
        kernel(0, rows)
        return

    size = max(1, min(-(-rows // workers), _MOST_WORK_PER_SLICE // work_per_row))
    size += -size % _WIDEST_LANES
    starts = iter(range(0, rows, size))

    def drain() -> None:
        for start in starts:
            kernel(start, min(start + size, rows))

    helpers = [_pool().submit(drain) for _ in range(workers - 1)]
    try:
        drain()
    except BaseException:
        # Leave the helpers nothing more to take, and let them finish with the caller's arrays.
        for _ in starts:
            pass
        wait(helpers)
        raise
    for helper in helpers:
        if not helper.cancel():
            helper.result()
