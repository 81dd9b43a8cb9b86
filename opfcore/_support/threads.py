"""How many threads a batch is worth. ``src_cython/runtime/thread_pool.pyx`` runs them."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from opfcore._core.thread_pool import cores_are_busy, share
from opfcore._support.checks import whole_number

# In buses solved. Below this a thread costs more than it saves, and sooner if it needs the GIL.
_LEAST_COMPILED_WORK = 2_000
_LEAST_PYTHON_WORK = 12_000
# A thread that was not asked for must gain enough to make up for the times when cores are busy.
_LEAST_DEFAULT_WORK = 8_000


@cache
def available_cores() -> int:
    """The cores that this process may run on, or fewer if its container has a smaller quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min([cores or 1, *cpu_quotas(Path("/"))])))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=available_cores.cache_clear)


def cpu_quotas(root: Path) -> Iterator[float]:
    """The quotas in cores of this process's Linux control group and of the groups above it."""
    groups = {Path()}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = Path(name.lstrip("/"))
                groups |= {group, *group.parents}
    for group in groups:
        version_2 = [root / "sys/fs/cgroup" / group / "cpu.max"]
        version_1 = [
            root / "sys/fs/cgroup/cpu" / group / f"cpu.cfs_{name}_us"
            for name in ("quota", "period")
        ]
        for files in (version_2, version_1):
            # No quota is written as "max" in version 2, and as -1 in version 1.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                if quota > 0 and period > 0:
                    yield quota / period


def _default_threads() -> int:
    if cores_are_busy():
        return 1
    # It may list one number for each level of nesting.
    wanted = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(wanted) if wanted.isdecimal() and int(wanted) else available_cores()


def workers_for(work: int, threads: int | None, least: int = _LEAST_COMPILED_WORK) -> int:
    """``threads`` is the most that may be used.

    ``None`` means every core, but at most ``OMP_NUM_THREADS``, and one while cores are busy.
    """
    if threads is None:
        least = max(least, _LEAST_DEFAULT_WORK)
        threads = 1 if work < 2 * least else _default_threads()
    elif type(threads) is not int or threads < 1:
        threads = whole_number("threads", threads, 1)
    return 1 if threads == 1 else min(threads, available_cores(), work // least) or 1


def run_rows(
    kernel: Callable[[int, int], object], rows: int, work_per_row: int, threads: int | None
) -> None:
    """Call ``kernel(start, stop)``, which releases the GIL, on slices that cover the rows."""
    share(kernel, rows, work_per_row, workers_for(rows * work_per_row, threads, _LEAST_PYTHON_WORK))
