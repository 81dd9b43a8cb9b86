"""The tables of an experiment, each made from the samples of one or more cases."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from opfcore._support.typing import Bools, Floats
from opfcore.experiments import _statistics as statistics
from opfcore.experiments._fronts import HYPERVOLUME
from opfcore.experiments._records import Case
from opfcore.experiments._table import Column, Table

VALUE = "#.8g"
ALL_STUDIES = "all studies"

_Rows: TypeAlias = Iterator[tuple[Any, ...]]
_STUDY, _ALGORITHM = Column("study", "Study"), Column("algorithm", "Algorithm")
_RANK_COLUMNS = (
    _STUDY,
    _ALGORITHM,
    Column("mean_rank", "Mean rank", ".2f"),
    Column("statistic", "Chi-square", ".4g"),
    Column("p", "p", ".3g"),
)


@dataclass(frozen=True, eq=False)
class Sample:
    """The runs of one case, as algorithms x seeds. NaN marks a run that has not been made."""

    case: Case
    #: Lower is better: the objective or the indicator, with a hypervolume negated. ``inf`` where
    #: the run is infeasible or failed.
    scores: Floats
    seconds: Floats
    failed: Bools
    #: What the scores measure of a front, or ``None`` if they are objectives.
    indicator: str | None = None

    @property
    def unit(self) -> str:
        return self.indicator or self.case.unit


def signed(value: float | None, unit: str | None) -> float | None:
    """A score as the value that it stands for, or that value as a score."""
    return 0 - value if unit == HYPERVOLUME and value is not None and value != np.inf else value


def summary(samples: Iterable[Sample]) -> Table:
    columns = [
        _STUDY,
        _ALGORITHM,
        Column("runs", "Runs", "d"),
        Column("feasible", "Feasible", ".1%"),
        Column("failed", "Failed", "d"),
        *(Column(key, key.title(), VALUE) for key in ("best", "median", "mean", "worst")),
        Column("deviation", "Deviation", ".4g"),
        Column("unit", "Unit"),
        Column("seconds", "Time (s)", ".3f"),
    ]
    return Table(columns, (row for sample in samples for row in _summary_rows(sample)))


def _summary_rows(sample: Sample) -> _Rows:
    for index, label in enumerate(sample.case.labels):
        scores, seconds = sample.scores[index], sample.seconds[index]
        runs = int((~np.isnan(scores)).sum())
        *levels, deviation = statistics.summarise(scores)
        yield (
            sample.case.study,
            label,
            runs,
            int(np.isfinite(scores).sum()) / runs if runs else None,
            int(sample.failed[index].sum()),
            *(signed(level, sample.unit) for level in levels),
            deviation,
            sample.unit,
            statistics.summarise(seconds).mean,
        )


def wilcoxon(samples: Iterable[Sample], baseline: str | None) -> Table:
    columns = [
        _STUDY,
        _ALGORITHM,
        Column("rival", "Rival"),
        *(Column(key, key.title(), "d") for key in ("wins", "ties", "losses")),
        Column("r_plus", "R+", ".10g"),
        Column("r_minus", "R-", ".10g"),
        Column("p", "p", ".3g"),
        Column("p_holm", "p (Holm)", ".3g"),
        Column("verdict", "Verdict"),
    ]
    return Table(columns, (row for sample in samples for row in _wilcoxon_rows(sample, baseline)))


def _wilcoxon_rows(sample: Sample, baseline: str | None) -> _Rows:
    rivals = dict(zip(sample.case.labels, sample.scores, strict=True))
    baseline = sample.case.labels[0] if baseline is None else baseline
    if baseline not in rivals:
        return
    ours = rivals.pop(baseline)
    tests = [statistics.signed_ranks(ours, theirs) for theirs in rivals.values()]
    adjusted = statistics.holm([test.p for test in tests])
    for rival, test, p in zip(rivals, tests, adjusted, strict=True):
        verdict = "better" if test.r_plus > test.r_minus else "worse"
        significant = p < statistics.SIGNIFICANCE
        yield sample.case.study, baseline, rival, *test, p, verdict if significant else "undecided"


def friedman(samples: Iterable[Sample]) -> Table:
    """The ranks on each case, with its seeds as the blocks."""
    parts = (_rank_rows(each.case.study, each.case.labels, each.scores) for each in samples)
    return Table(_RANK_COLUMNS, chain.from_iterable(parts))


def overall_ranks(summaries: Table) -> Table:
    """The ranks of the medians, with the cases as the blocks, if all have the same algorithms."""
    medians: dict[str, dict[str, float | None]] = {}
    for row in summaries:
        medians.setdefault(row["study"], {})[row["algorithm"]] = signed(row["median"], row["unit"])
    line_ups = {tuple(case) for case in medians.values()}
    if len(medians) < 2 or len(line_ups) > 1:
        return Table(_RANK_COLUMNS, [])
    scores = np.array([list(case.values()) for case in medians.values()], dtype=float)
    return Table(_RANK_COLUMNS, _rank_rows(ALL_STUDIES, line_ups.pop(), scores.T))


def _rank_rows(study: str, labels: Iterable[str], scores: Floats) -> _Rows:
    if (test := statistics.mean_ranks(scores)) is not None:
        for label, rank in zip(labels, test.ranks, strict=True):
            yield study, label, float(rank), test.statistic, test.p


def percent_above(value: float | None, base: float | None) -> float | None:
    if value is None or value == np.inf or not base:
        return None
    return 100 * (value - base) / abs(base)
