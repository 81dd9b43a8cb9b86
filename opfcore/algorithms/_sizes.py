"""The sizes of populations, elites and archives in the JADE family."""

import math

from opfcore._support.checks import finite_number, whole_number

# Anything beyond these is surely a slip.
_LARGEST_ARCHIVE_RATE = 100
_MOST_CELLS = 1_000_000


def rounded(value: float) -> int:
    """To the nearest whole number, halves upwards, as in the authors' MATLAB."""
    return math.floor(value + 0.5)


def shrunk_size(first: int, final: int, progress: float) -> float:
    """Linear population reduction. A population that starts below ``final`` keeps its size."""
    return first + (final - first) * progress if final < first else first


def elite_rounded(share: float, size: int) -> int:
    return max(2, math.floor(share * size + 0.5))


def elite_rounded_up(share: float, size: int) -> int:
    return max(1, math.ceil(share * size - 1e-9))


def check_archive_rate(rate: object) -> None:
    finite_number("archive_rate", rate, 0, _LARGEST_ARCHIVE_RATE)


def check_memory_size(cells: object) -> None:
    finite_number("memory_size", whole_number("memory_size", cells), 1, _MOST_CELLS)
