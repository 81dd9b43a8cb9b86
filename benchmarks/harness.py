"""Timing, and the tables that benchmarks print and write into the manual."""

import argparse
import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import opfcore

FIGURES = Path(__file__).resolve().parent.parent / "docs" / "figures"


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--write", action="store_true", help="update the figures in the manual")
    return parser


def best_times(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """The shortest time of each call in seconds. They take turns, so noise hits them alike."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def processor_time(call: Callable[[], Any]) -> tuple[float, Any]:
    """The processor seconds that a call takes, and what it returns."""
    began = time.process_time()
    outcome = call()
    return time.process_time() - began, outcome


def repeated(call: Callable[[], object], times: int) -> Callable[[], object]:
    """Calls that are compared should last alike: a short one is likelier to find a quiet moment."""
    return lambda: [call() for _ in range(times)]


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        names = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        processor = names[0].partition(":")[2].strip() if names else processor
    return (
        f"{processor}, {os.cpu_count()} cores, {opfcore.instruction_set()} kernels, "
        f"{platform.system()}, Python {platform.python_version()}"
    )


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell) for cell in line) + " |" for line in lines)


def publish(name: str, text: str, *, write: bool) -> None:
    """Print a result with its command and hardware, and save it as ``docs/figures/NAME.md``."""
    module = f"benchmarks.{Path(sys.argv[0]).stem}"
    command = " ".join(["python -m", module, *sys.argv[1:]])
    page = f"{text}\n\nMeasured by `{command}` on {hardware()}.\n"
    print(page, flush=True)
    if write:
        FIGURES.mkdir(exist_ok=True)
        (FIGURES / f"{name}.md").write_text(page, encoding="utf-8")
