"""Measure the fronts that the runs on one case found, all on one scale."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from opfcore import solver
from opfcore._support.typing import Floats
from opfcore.experiments._records import Case, Run
from opfcore.experiments._table import Column, Table

HYPERVOLUME, IGD_PLUS = "hypervolume", "igd_plus"
#: What the statistics can be taken of. Spacing is not among them: a poor front can be even.
INDICATORS = (HYPERVOLUME, IGD_PLUS)
MEASURE_COLUMNS = (
    Column("points", "Points", ".10g"),
    Column(HYPERVOLUME, "Hypervolume", ".5f"),
    Column(IGD_PLUS, "IGD+", ".4g"),
    Column("spacing", "Spacing", ".4g"),
)


@dataclass(frozen=True, eq=False)
class Measures:
    case: Case
    #: For each term, the values that are scaled to 0 and to 1. Empty if no run is feasible.
    scale: dict[str, tuple[float, float]]
    #: By algorithm and seed, the values of ``MEASURE_COLUMNS``. ``None`` where one has none.
    of_run: dict[tuple[str, int], dict[str, float | None]]

    def by_run(self) -> Table:
        keys = [Column("study", "Study"), Column("algorithm", "Algorithm")]
        rows = ((self.case.study, *run, *values.values()) for run, values in self.of_run.items())
        return Table([*keys, Column("seed", "Seed", "d"), *MEASURE_COLUMNS], rows)

    def medians(self) -> Table:
        """For each algorithm, over its runs that found a front."""
        keys = [Column("study", "Study"), Column("algorithm", "Algorithm")]
        rows = ((self.case.study, label, *self._medians(label)) for label in self.case.labels)
        return Table([*keys, *MEASURE_COLUMNS], rows)

    def _medians(self, label: str) -> Iterator[float | None]:
        runs = [run for (own, _), run in self.of_run.items() if own == label and run["points"]]
        for column in MEASURE_COLUMNS:
            values = [value for run in runs if (value := run[column.key]) is not None]
            yield float(np.median(values)) if values else None


def measure(case: Case, runs: Iterable[Run]) -> Measures:
    """The true front is not known, so the undominated points of all the runs stand in for it."""
    fronts = {(run.algorithm, run.seed): np.array(run.front) for run in runs}
    found = [front for front in fronts.values() if len(front)]
    nothing = dict.fromkeys(column.key for column in MEASURE_COLUMNS) | {"points": 0}
    of_run: dict[tuple[str, int], dict[str, float | None]] = dict.fromkeys(fronts, nothing)
    if not found:
        return Measures(case, {}, of_run)
    best = solver.undominated(*found)
    low, high = _scale(case, best)
    for run, front in fronts.items():
        if len(front):
            of_run[run] = {
                "points": len(front),
                HYPERVOLUME: solver.hypervolume(front, low=low, high=high),
                IGD_PLUS: solver.igd_plus(front, best, low=low, high=high),
                "spacing": solver.spacing(front, low=low, high=high) if len(front) > 1 else None,
            }
    ends = zip(low.tolist(), high.tolist(), strict=True)
    return Measures(case, dict(zip(case.terms, ends, strict=True)), of_run)


def _scale(case: Case, best: Floats) -> tuple[Floats, Floats]:
    if case.scale:
        low, high = np.array(case.scale).T
        return low, high
    low, high = best.min(axis=0), best.max(axis=0)
    # A term that has one value on the whole front is left in its own unit.
    return low, np.where(high > low, high, low + np.maximum(1, 1e-9 * abs(low)))
