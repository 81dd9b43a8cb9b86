"""Write the files that present an experiment."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from operator import attrgetter
from pathlib import Path

from opfcore._support.files import as_path, make_folder, write_atomically
from opfcore._support.typing import FilePath
from opfcore.experiments import (
    MEASURE_COLUMNS,
    RUN_COLUMNS,
    Experiment,
    Table,
    csv_lines,
    load_experiment,
    slug,
)
from opfcore.reporting._page import page
from opfcore.reporting._sections import Section, make_section, overall_ranks


def write_report(
    experiment: Experiment | FilePath,
    folder: FilePath | None = None,
    *,
    baseline: str | None = None,
) -> Path:
    """Write ``report.html``, ``runs.csv``, ``tables/`` and ``plots/``. Returns the report's path.

    :param experiment: An experiment, finished or not, or its results folder.
    :param folder: Where to write. The default is the results folder.
    :param baseline: The algorithm that Wilcoxon's test sets against the others. The default is
        the first.

    The report is one file that needs no other. Without Matplotlib it has the tables alone.

    >>> experiment = opfcore.compare("ieee30/cost", "de", runs=1, evaluations=3000, workers=1)
    >>> opfcore.write_report(experiment, "paper").name
    'report.html'
    """
    if not isinstance(experiment, Experiment):
        experiment = load_experiment(experiment)
    if baseline is not None:
        experiment._require_algorithm(baseline)
    return write_files(experiment, None if folder is None else as_path(folder), None, baseline)


def write_files(
    experiment: Experiment, folder: Path | None, pool: Executor | None, baseline: str | None = None
) -> Path:
    folder = folder or experiment.folder
    studies = experiment.studies
    mapper = map if pool is None or len(studies) == 1 else pool.map
    section = partial(make_section, experiment, baseline=baseline)
    pending = mapper(section, range(len(studies)))

    make_folder(folder)
    if experiment._settings.cases[0].terms:
        sections = list(pending)
        write_atomically(folder / "runs.csv", _front_lines(experiment, sections))
    else:
        rows = map(attrgetter(*RUN_COLUMNS), experiment.runs())
        write_atomically(folder / "runs.csv", csv_lines(RUN_COLUMNS, rows))
        sections = list(pending)
    obstacle = sections[0].obstacle
    tables = {
        name: Table._joined([section.tables[name] for section in sections])
        for name in sections[0].tables
    }
    overall = partial(overall_ranks, with_plots=not obstacle)
    ((ranks, ranks_plot),) = mapper(overall, [tables["summary"]])
    tables["friedman"] = Table._joined([tables["friedman"], ranks])
    for name, table in tables.items():
        _write_table(folder / "tables" / name, table)

    plots = {"ranks": ranks_plot} if ranks_plot else {}
    for position, (study, each) in enumerate(zip(studies, sections, strict=True)):
        plots |= {f"{slug(position, study)}-{name}": svg for name, svg in each.plots.items()}
    for name, svg in plots.items():
        _write(folder / "plots" / f"{name}.svg", svg)

    report = folder / "report.html"
    write_atomically(report, page(experiment._settings, sections, ranks, ranks_plot, obstacle))
    return report


def _front_lines(experiment: Experiment, sections: list[Section]) -> Iterator[str]:
    """The lines of ``runs.csv``, with each front's indicators in place of an objective."""
    own = [key for key in RUN_COLUMNS if key != "objective"]
    measured = {
        each.measures.case.study: each.measures.of_run for each in sections if each.measures
    }
    rows = (
        (*attrgetter(*own)(run), *measured[run.study].get((run.algorithm, run.seed), {}).values())
        for run in experiment.runs()
    )
    return csv_lines([*own, *(column.key for column in MEASURE_COLUMNS)], rows)


def _write_table(stem: Path, table: Table) -> None:
    if len(table):
        _write(stem.with_suffix(".csv"), table.to_csv())
        _write(stem.with_suffix(".md"), table.to_markdown())
        _write(stem.with_suffix(".tex"), table.to_latex())


def _write(path: Path, content: str | bytes) -> None:
    make_folder(path.parent)
    write_atomically(path, content)
