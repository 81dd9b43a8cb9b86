"""Run an experiment, then report on it."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from opfcore._support.errors import InputError
from opfcore._support.files import as_path
from opfcore._support.typing import FilePath
from opfcore.experiments import (
    Choices,
    Experiment,
    Plan,
    Progress,
    Scale,
    Targets,
    open_backend,
    plan_comparison,
    plan_reproduction,
    run_plan,
)
from opfcore.reporting._report import write_files


def compare(
    targets: Targets,
    algorithms: Choices,
    *,
    terms: Sequence[str] | None = None,
    points: int | None = None,
    scale: Scale | None = None,
    runs: int = 25,
    evaluations: int | None = None,
    seed: int = 1,
    out: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Experiment:
    """Run each algorithm many times on each problem, and report.

    Each run is saved as it ends, and the same call resumes an experiment that was cut short. A run
    that raises is recorded with its error while the others go on. No ``__main__`` guard is needed.

    :param targets: One problem, a list, or a dictionary by label. Each is a study, its name or a
        pattern such as ``"ieee30/*"``, the path of a case file or a problem file, or a problem.
    :param algorithms: One name or algorithm, a list, or a dictionary by label. The first is
        tested against the others.
    :param terms: Two to five terms to trade off. Each run is then :func:`trade_off`, and the
        statistics are of the hypervolume of its front.
    :param points: The most points on each front, as for :func:`trade_off`.
    :param scale: For each term, the values that the indicators take as 0 and as 1, such as
        ``{"cost": (800, 970), "loss": (3, 9)}``. The default is the range of the undominated points
        of all the runs on a problem.
    :param runs: How many runs each algorithm makes on each problem.
    :param evaluations: The budget of each run. The default is that of :func:`solve`.
    :param seed: The seed of the first run. The next has ``seed + 1``, and so on.
    :param out: The results folder, which also gets ``runs.csv``, ``report.html``, the tables and
        the plots. Without one there is no report, and the runs last as long as the object returned.
    :param workers: How many processes to use. The default is one for each core. With 1, the runs
        are made in the calling process.
    :param scheduler: In place of that, the address of a Dask scheduler.
    :param executor: In place of either, a Dask client or a :class:`concurrent.futures.Executor`.
    :param progress: Called with the number of runs ended and their total, at first and after each.
    :raises FileError: If ``out`` holds an experiment with other settings, or one that is running.

    >>> experiment = opfcore.compare("ieee30/cost", ["jade", "de"], runs=3, evaluations=3000,
    ...                              out="results")
    >>> len(experiment.summary()), (experiment.folder / "report.html").exists()
    (2, True)
    """
    plan = plan_comparison(
        targets,
        algorithms,
        runs=runs,
        evaluations=evaluations,
        seed=seed,
        terms=terms,
        points=points,
        scale=scale,
    )
    return _run_and_report(plan, out, progress, workers, scheduler, executor)


def reproduce(
    paper: str,
    *,
    studies: str | Iterable[str] | None = None,
    reading: Literal["literal", "inferred", "both"] = "both",
    runs: int | Mapping[str, int] | None = None,
    evaluations: int | None = None,
    seed: int = 1,
    out: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Experiment:
    """Repeat a paper's experiment: its algorithms, settings, budgets and run counts.

    :meth:`Experiment.published` and the report set the printed values beside ours.

    :param paper: ``"ali-opf"``, ``"ali-feeder"``, ``"sallam-mode"``, ``"yi-jade"`` or
        ``"gupta-thesis"``.
    :param studies: Names or patterns, to repeat only some of the paper's studies.
    :param reading: ``"literal"`` takes the settings of the paper's text. ``"inferred"`` takes
        other settings that fit its printed results better, where such are known.
    :param runs: In place of the paper's number of runs: one number, or a dictionary such as
        ``{"ieee118/*": 5}`` for the studies whose labels start so.
    :param evaluations: In place of the paper's budgets.

    The other parameters are those of :func:`compare`.

    >>> experiment = opfcore.reproduce("ali-opf", studies="ieee30/loss", runs=1, workers=1)
    >>> next(iter(experiment.published()))["printed_best"]
    '3.08391'
    """
    plan = plan_reproduction(
        paper, studies=studies, reading=reading, runs=runs, evaluations=evaluations, seed=seed
    )
    return _run_and_report(plan, out, progress, workers, scheduler, executor)


def _run_and_report(
    plan: Plan,
    out: FilePath | None,
    progress: Progress | None,
    workers: int | None,
    scheduler: str | None,
    executor: Any,
) -> Experiment:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of two counts, not {progress!r}.")
    with open_backend(workers, scheduler, executor) as backend:
        if out is not None:
            experiment = run_plan(plan, as_path(out).absolute(), backend, progress)
            # Only local workers are sure to see the folder.
            write_files(experiment, None, backend.executor if backend.is_local else None)
            return experiment
        folder = Path(tempfile.mkdtemp(prefix="opfcore-"))
        try:
            experiment = run_plan(plan, folder, backend, progress)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        weakref.finalize(experiment, shutil.rmtree, folder, ignore_errors=True)
        return experiment
