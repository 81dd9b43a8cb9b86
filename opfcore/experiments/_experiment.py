"""The results of an experiment, read from their folder as they are needed."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from opfcore._support.checks import choice
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.files import as_path
from opfcore._support.typing import FilePath
from opfcore.experiments import _tables as tables
from opfcore.experiments._fronts import HYPERVOLUME, INDICATORS, Measures, measure
from opfcore.experiments._records import ExperimentSettings, Run, RunKey
from opfcore.experiments._store import Store
from opfcore.experiments._table import Table
from opfcore.experiments._verdicts import published

RUN_COLUMNS = (
    "study",
    "algorithm",
    "seed",
    "objective",
    "feasible",
    "violation",
    "evaluations",
    "seconds",
    "error",
)


class Experiment:
    """The runs in a results folder, and their statistics.

    :func:`compare`, :func:`reproduce` and :func:`load_experiment` return one. In every table, a run
    that ended infeasible or failed is worse than any feasible run, whatever its objective.

    Where fronts were compared, the statistics are of each run's hypervolume, of which more is
    better. Pass ``indicator="igd_plus"`` for those of its IGD+.

    >>> experiment = opfcore.compare("ieee30/cost", ["de", "jade"], runs=2, evaluations=3000,
    ...                              workers=1)
    >>> [(run.algorithm, run.seed) for run in experiment.runs(algorithm="jade")]
    [('jade', 1), ('jade', 2)]
    """

    def __init__(self, store: Store) -> None:
        self._store = store

    @property
    def folder(self) -> Path:
        """Where the results are."""
        return self._store.folder

    @property
    def studies(self) -> tuple[str, ...]:
        """The labels of the problems, in the order given."""
        return tuple(case.study for case in self._settings.cases)

    @property
    def algorithms(self) -> tuple[str, ...]:
        """The labels of the algorithms, in the order given."""
        return tuple(dict.fromkeys(label for case in self._settings.cases for label in case.labels))

    @property
    def complete(self) -> bool:
        """Whether every run has a record, be it of a failure."""
        return sum(1 for _ in self.runs()) == self._settings.total

    def runs(self, study: str | None = None, algorithm: str | None = None) -> Iterator[Run]:
        """The recorded runs, or those of one study or algorithm, by study, algorithm and seed."""
        if study is not None:
            self._position(study)
        if algorithm is not None:
            self._require_algorithm(algorithm)
        loaded = (
            self._store.load(RunKey(position, method, seed))
            for position, case in enumerate(self._settings.cases)
            if study in (None, case.study)
            for method, label in enumerate(case.labels)
            if algorithm in (None, label)
            for seed in self._settings.seeds(case)
        )
        return (run for run in loaded if run is not None)

    def best(self, study: str | None = None, algorithm: str | None = None) -> Run | None:
        """The best feasible run on a study, or ``None`` if there is none.

        ``study`` may be left out if there is only one. The best front has the largest hypervolume.

        >>> experiment = opfcore.compare("ieee30/cost", ["de", "jade"], runs=2, evaluations=3000,
        ...                              workers=1)
        >>> experiment.best(algorithm="jade").feasible
        True
        """
        position = self._position(study)
        runs = self.runs(self.studies[position], algorithm)
        score = self._scorer(position, None, None)
        return min((run for run in runs if run.feasible), key=score, default=None)

    def indicators(self) -> Table:
        """For each run's front: its number of points, hypervolume, IGD+ and spacing.

        The terms are scaled as :meth:`scale` says, and the hypervolume reaches to 1.1 in each. IGD+
        is measured from the undominated points of all the runs on the study.

        >>> experiment = opfcore.compare("ieee30/cost", "nsga2", terms=["cost", "loss"], points=10,
        ...                              runs=2, evaluations=3000, workers=1)
        >>> [(row["seed"], row["points"]) for row in experiment.indicators()]
        [(1, 10), (2, 10)]
        """
        return Table._joined([self._measures(at).by_run() for at in range(len(self.studies))])

    def scale(self, study: str | None = None) -> dict[str, tuple[float, float]]:
        """For each term of the fronts, the values that the indicators take as 0 and as 1.

        Unless :func:`compare` was given a scale, they are the term's least and greatest value among
        the undominated points of all the runs on the study.

        >>> experiment = opfcore.compare("ieee30/cost", "nsga2", terms=["cost", "loss"],
        ...                              runs=1, evaluations=3000, workers=1)
        >>> list(experiment.scale())
        ['cost', 'loss']
        """
        return self._measures(self._position(study)).scale

    def summary(self, *, indicator: str | None = None) -> Table:
        """For each study and algorithm: the objective's statistics, the share feasible, the time.

        ``best``, ``median`` and ``worst`` count every run, with infeasible runs last. ``mean`` and
        the sample standard ``deviation`` are of the feasible runs. ``seconds`` is a run's mean.

        >>> experiment = opfcore.compare("ieee30/cost", ["de", "jade"], runs=2, evaluations=3000,
        ...                              workers=1)
        >>> [(row["algorithm"], row["unit"]) for row in experiment.summary()]
        [('de', '$/h'), ('jade', '$/h')]
        """
        return tables.summary(self._samples(indicator))

    def wilcoxon(self, baseline: str | None = None, *, indicator: str | None = None) -> Table:
        """Wilcoxon's signed-rank test of ``baseline`` (by default the first) against each rival.

        Runs are paired by seed. ``r_plus`` sums the ranks of the baseline's wins. ``p`` is
        two-sided, ``p_holm`` corrects it for the number of rivals on the study, and the
        ``verdict`` is ``"better"`` or ``"worse"`` where that is below 0.05.

        >>> experiment = opfcore.compare("ieee30/cost", ["de", "jade"], runs=2, evaluations=3000,
        ...                              workers=1)
        >>> [(row["rival"], row["verdict"]) for row in experiment.wilcoxon("jade")]
        [('de', 'undecided')]
        """
        if baseline is not None:
            self._require_algorithm(baseline)
        return tables.wilcoxon(self._samples(indicator), baseline)

    def friedman(self, *, indicator: str | None = None) -> Table:
        """Each algorithm's mean rank (1 is best), with Friedman's test if there are three or more.

        Each study ranks the algorithms seed by seed. Where several studies have the same
        algorithms, the last rows, ``"all studies"``, rank their medians study by study.

        >>> experiment = opfcore.compare("ieee30/cost", ["de", "jade"], runs=2, evaluations=3000,
        ...                              workers=1)
        >>> sum(row["mean_rank"] for row in experiment.friedman())
        3.0
        """
        each = tables.friedman(self._samples(indicator))
        return Table._joined([each, tables.overall_ranks(self.summary(indicator=indicator))])

    def published(self) -> Table:
        """What papers print for the bundled studies, beside our runs of the same algorithm.

        ``gap`` is how far our best lies above the printed best, in percent. ``reached`` says
        whether it is as low, to the digits printed. ``remark`` marks a printed value that lies
        below the best feasible value known, or below the lower bound.

        ``verdict`` is ``"reached"``, ``"printed point infeasible"``, ``"printed value below a
        bound"``, ``"objective differs"`` or ``"we are worse"``, and ``reason`` gives the evidence.
        ``reading`` is ``"inferred"`` where the settings are not those of the paper's text.

        >>> experiment = opfcore.compare("ieee30/cost", ["de", "jade"], runs=2, evaluations=3000,
        ...                              workers=1)
        >>> next(iter(experiment.published()))["printed_best"]
        '800.41129'
        """
        return published(self._samples())

    def __repr__(self) -> str:
        return (
            f"<Experiment in {self.folder}: studies {len(self.studies)}, "
            f"algorithms {len(self.algorithms)}, runs {self._settings.total}>"
        )

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def _settings(self) -> ExperimentSettings:
        return self._store.settings

    def _position(self, study: str | None) -> int:
        # An inferred reading of the only study does not make its name necessary.
        if study is None and not all(self._is_reading_of_first(name) for name in self.studies):
            raise InputError(f"Name one of the studies: {', '.join(self.studies)}.")
        if study is not None and study not in self.studies:
            raise UnknownNameError("study", study, self.studies)
        return 0 if study is None else self.studies.index(study)

    def _is_reading_of_first(self, name: str) -> bool:
        first = self.studies[0]
        return name in (first, f"{first} (inferred)", f"{first.removesuffix(')')}, inferred)")

    def _require_algorithm(self, label: str) -> None:
        if label not in self.algorithms:
            raise UnknownNameError("algorithm", label, self.algorithms)

    def _samples(self, indicator: str | None = None) -> Iterator[tables.Sample]:
        return (self._sample(position, indicator) for position in range(len(self.studies)))

    def _measures(self, position: int) -> Measures:
        case = self._settings.cases[position]
        if not case.terms:
            raise InputError("This experiment has no fronts to measure. Give compare some terms.")
        return measure(case, self.runs(case.study))

    def _scorer(
        self, position: int, indicator: str | None, measures: Measures | None
    ) -> Callable[[Run], float]:
        """A function that gives a run's score, of which less is better."""
        if indicator is None and not self._settings.cases[position].terms:
            return lambda run: run._score
        name = HYPERVOLUME if indicator is None else choice("indicator", indicator, INDICATORS)
        of_run = (measures or self._measures(position)).of_run

        def score(run: Run) -> float:
            # A run that ended after the others were measured counts as not made.
            value = of_run.get((run.algorithm, run.seed), {name: math.nan})[name]
            return math.inf if value is None else -value if name == HYPERVOLUME else value

        return score

    def _sample(
        self, position: int, indicator: str | None = None, measures: Measures | None = None
    ) -> tables.Sample:
        case, score = self._settings.cases[position], self._scorer(position, indicator, measures)
        shape = len(case.methods), case.runs
        scores, seconds = np.full(shape, np.nan), np.full(shape, np.nan)
        failed = np.zeros(shape, dtype=bool)
        for run in self.runs(case.study):
            cell = case.labels.index(run.algorithm), run.seed - self._settings.seed
            scores[cell], seconds[cell], failed[cell] = score(run), run.seconds, bool(run.error)
        measured = (indicator or HYPERVOLUME) if case.terms else None
        return tables.Sample(case, scores, seconds, failed, measured)


def load_experiment(folder: FilePath) -> Experiment:
    """The experiment in a results folder, finished or not. Nothing is run or written.

    >>> _ = opfcore.compare("ieee30/cost", "de", runs=1, evaluations=3000, workers=1, out="saved")
    >>> opfcore.load_experiment("saved").algorithms
    ('de',)
    """
    return Experiment(Store.open(as_path(folder).absolute()))
