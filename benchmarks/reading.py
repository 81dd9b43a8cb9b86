"""The time and memory that reading a case takes, against the size of its file. Needs Linux."""

import functools
import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import opfcore
from benchmarks import harness
from tests.support.packaged_cases import matpower_file

CASES = ("case_ACTIVSg2000", "case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k")
HEADER = [
    "Case",
    "File, MB",
    "Reading, s",
    "s per MB",
    "Memory that reading adds, per MB",
    "Whole process after a load flow, MiB",
]


def peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def peaks(file: Path) -> tuple[int, int]:
    """The memory that reading adds, and the process's peak once the case is solved."""
    before = peak_bytes()
    network = opfcore.load_case(file)
    added = peak_bytes() - before
    if not opfcore.load_flow(network).converged:
        raise RuntimeError(f"{file.name} did not converge.")
    return added, peak_bytes()


def main() -> None:
    options = harness.arguments(__doc__).parse_args()
    files = [matpower_file(name) for name in CASES]
    # A process inherits its parent's peak, so these start before this one has read anything.
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        memory = list(pool.map(peaks, files))
    readers = (functools.partial(opfcore.load_case, file) for file in files)
    times = harness.best_times(*readers, rounds=3)
    rows = []
    for file, seconds, (added, peak) in zip(files, times, memory, strict=True):
        mb = file.stat().st_size / 1e6
        per_mb = [f"{seconds / mb:.3f}", f"{added / 1e6 / mb:.1f} MB"]
        rows.append([file.stem, f"{mb:.1f}", f"{seconds:.2f}", *per_mb, f"{peak / 2**20:.0f}"])
    harness.publish("reading", harness.table(HEADER, rows), write=options.write)


if __name__ == "__main__":
    main()
