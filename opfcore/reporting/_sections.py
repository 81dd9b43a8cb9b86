"""The tables and plots of one study. Drawing is slow, so workers can share the studies out."""

from collections import Counter
from dataclasses import dataclass

from opfcore import experiments
from opfcore._support.errors import MissingExtraError
from opfcore.experiments import Column, Experiment, Measures, Table
from opfcore.reporting import _run_plots as draw
from opfcore.reporting import _style as style
from opfcore.reporting._front_plot import draw_median_fronts

_WIDE, _NARROW = 8.4, 5.4
_MOST_ERRORS = 20
_LONGEST_ERROR = 300


@dataclass(frozen=True)
class Section:
    #: By the name of the file that holds each for all studies.
    tables: dict[str, Table]
    failures: Table
    #: SVG, by name.
    plots: dict[str, bytes]
    #: Why there are none, or ``""``.
    obstacle: str
    #: Those of each run's front, where the runs find fronts.
    measures: Measures | None


def make_section(experiment: Experiment, position: int, *, baseline: str | None) -> Section:
    fronts = experiment._settings.cases[position].terms
    measures = experiment._measures(position) if fronts else None
    sample = experiment._sample(position, None, measures)
    made = {
        "summary": experiments.summary([sample]),
        "published": experiments.published([sample]),
        "wilcoxon": experiments.wilcoxon([sample], baseline),
        "friedman": experiments.friedman([sample]),
    }
    if measures is not None:
        distances = experiment._sample(position, experiments.IGD_PLUS, measures)
        made["indicators"] = measures.medians()
        made["summary-igd-plus"] = experiments.summary([distances])
        made["wilcoxon-igd-plus"] = experiments.wilcoxon([distances], baseline)
    try:
        plots, obstacle = _plots(experiment, sample, made["friedman"]), ""
    except MissingExtraError as error:
        plots, obstacle = {}, str(error)
    return Section(made, _failures(experiment, sample), plots, obstacle, measures)


@style.for_report()
def rank_plot(ranks: Table, study: str) -> bytes:
    ax = style.detached_axes(draw.rows_size(len(ranks), _NARROW))
    return style.render(draw.draw_ranks(ax, ranks, study), "svg")


def overall_ranks(summaries: Table, *, with_plots: bool) -> tuple[Table, bytes | None]:
    ranks = experiments.overall_ranks(summaries)
    drawn = with_plots and len(ranks) > 1
    return ranks, rank_plot(ranks, experiments.ALL_STUDIES) if drawn else None


@style.for_report()
def _plots(experiment: Experiment, sample: experiments.Sample, ranks: Table) -> dict[str, bytes]:
    rows = len(sample.scores)
    wide = style.detached_axes((_WIDE, max(3.6, 1 + 0.33 * rows)))
    if sample.case.terms:
        draw_median_fronts(wide, experiment, sample)
    else:
        draw.draw_convergence(wide, experiment, sample, gap=True)
    narrow = draw.draw_box(style.detached_axes(draw.rows_size(rows, _NARROW)), sample)
    name = "fronts" if sample.case.terms else "convergence"
    plots = {name: style.render(wide, "svg"), "box": style.render(narrow, "svg")}
    if len(ranks) > 1:
        plots["ranks"] = rank_plot(ranks, sample.case.study)
    return plots


def _failures(experiment: Experiment, sample: experiments.Sample) -> Table:
    counts: Counter[tuple[str, str]] = Counter()
    for run in experiment.runs(sample.case.study) if sample.failed.any() else ():
        if run.error is not None:
            key = run.algorithm, run.error[:_LONGEST_ERROR]
            full = len(counts) >= _MOST_ERRORS and key not in counts
            counts[(run.algorithm, "Other errors: see runs.csv.") if full else key] += 1
    columns = [Column("algorithm", "Algorithm"), Column("runs", "Runs", "d")]
    rows = ((algorithm, count, error) for (algorithm, error), count in counts.items())
    return Table([*columns, Column("error", "Error")], rows)
