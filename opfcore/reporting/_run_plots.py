"""Plots of how runs went: convergence, the spread of their results, and ranks."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from opfcore import experiments
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.experiments import Experiment, Table
from opfcore.reporting import _style as style
from opfcore.reporting._history_plot import LEAST_GAP, draw_runs, finish_convergence
from opfcore.reporting._style import rows_size as rows_size
from opfcore.reporting._subjects import Several, labelled
from opfcore.solver import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_History: TypeAlias = tuple[Sequence[int], Sequence[float]]

_POINTS = 100


def convergence(
    source: Experiment | Result | Several[Result],
    study: str | None = None,
    *,
    term: str | None = None,
    gap: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """The best feasible objective against evaluations, for runs or for an experiment's study.

    Several results are a list, or a dictionary by label. A single run of the default solver also
    shows what each of its stages found. One that ended infeasible shows its violation instead.

    In an experiment, each algorithm has its median as a line and its quartiles as a band. A run
    with no feasible point yet counts as the worst, so a line starts once most runs have one.

    :param term: For results, a term of the objective to show in its place, before weighting. It is
        the term's value at the best point so far, so it may rise.
    :param gap: Show the distance to the best value on a logarithmic axis, which separates close
        results.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> opfcore.plots.convergence(opfcore.solve(problem, "de", evaluations=3000)).get_xlabel()
    'Evaluations'
    """
    if isinstance(source, Result):
        return draw_runs(style.axes(ax), [(style.literal(source.algorithm), source)], term, gap=gap)
    if isinstance(source, Mapping | list | tuple):
        runs = labelled(source)
        if not all(isinstance(run, Result) for _, run in runs):
            raise InputError(
                "This plot needs Results, as `solve` returns. An audit has no history."
            )
        return draw_runs(style.axes(ax), runs, term, gap=gap)
    experiment = _checked(source)
    if term is not None:
        raise InputError(
            "An experiment keeps no history of the terms. Repeat a run with `solve` and its seed."
        )
    sample = _sample(experiment, study)
    if sample.case.terms:
        raise InputError("An experiment of fronts keeps no history. Use plots.front or plots.box.")
    return draw_convergence(style.axes(ax), experiment, sample, gap=gap)


def draw_convergence(
    ax: "Axes", experiment: Experiment, sample: experiments.Sample, *, gap: bool
) -> "Axes":
    case = sample.case
    ends = (run.evaluations or 0 for run in experiment.runs(case.study))
    counts = np.linspace(0, case.evaluations or max(ends, default=1), _POINTS + 1)[1:]
    bands = {}
    for label in case.labels:
        runs = experiment.runs(case.study, label)
        histories = ((run.history_evaluations, run.history_objective) for run in runs)
        bands[label] = _quartiles(histories, counts)
    best = np.nanmin(sample.scores, initial=np.inf)
    floor = best if case.reference is None else min(best, case.reference)
    return _draw_convergence(ax, counts, bands, case.study, case.unit, floor, gap=gap)


def _quartiles(histories: Iterable[_History], counts: Floats) -> Floats:
    curves = [
        np.append(np.inf, values)[np.searchsorted(steps, counts, side="right")]
        for steps, values in histories
    ]
    if not curves:
        return np.full((3, len(counts)), np.inf)
    return _ranked_quartiles(np.array(curves))


def _ranked_quartiles(scores: Floats) -> Floats:
    """NumPy's default quartiles down the first axis, but ``inf`` where they touch an ``inf``."""
    ordered = np.sort(scores, axis=0)
    places = np.array([0.25, 0.5, 0.75]) * (len(ordered) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    with np.errstate(invalid="ignore"):
        between = below + (places % 1)[:, None] * (above - below)
    return np.where(np.isinf(above), np.inf, between)


def _draw_convergence(
    ax: "Axes",
    counts: Floats,
    bands: dict[str, Floats],
    title: str,
    unit: str,
    floor: float,
    *,
    gap: bool,
) -> "Axes":
    lines, labels = [], []
    gap = gap and bool(np.isfinite(floor))
    for index, (label, band) in enumerate(bands.items()):
        shown = np.where(np.isfinite(band), band, np.nan)
        if gap:
            shown = np.maximum(shown - floor, LEAST_GAP * abs(floor) or _least_positive(bands))
        lower, median, upper = shown
        colour = style.colour(index)
        marker = "o" if np.isfinite(median).sum() == 1 else ""
        lines += ax.plot(counts, median, color=colour, ls=style.dashes(index), marker=marker)
        ax.fill_between(counts, lower, upper, color=colour, alpha=0.16, linewidth=0)
        absent = "" if np.isfinite(median).any() else "\n(median infeasible)"
        labels.append(style.literal(label) + absent)
    style.legend(ax, lines, labels)
    if not any(np.isfinite(band[1]).any() for band in bands.values()):
        style.say(ax, "No median run is feasible")
    elif gap:
        style.make_logarithmic(ax)
    else:
        ax.ticklabel_format(axis="y", useOffset=False)
    name = f"Objective above {floor:.8g}" if gap else "Best feasible objective"
    return finish_convergence(ax, style.quantity(name, unit), title)


def _least_positive(bands: dict[str, Floats]) -> float:
    return min(float(band[band > 0].min(initial=1.0)) for band in bands.values())


def box(experiment: Experiment, study: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Box plots of the final objective of each algorithm's feasible runs on a study.

    An algorithm with infeasible or failed runs has the count of its feasible ones in its label.

    >>> experiment = opfcore.compare("ieee30/cost", "de", runs=3, evaluations=3000, workers=1)
    >>> opfcore.plots.box(experiment).get_title(loc="left")
    'ieee30/cost'
    """
    sample = _sample(experiment, study)
    return draw_box(style.axes(ax, rows_size(len(sample.scores))), sample)


def draw_box(ax: "Axes", sample: experiments.Sample) -> "Axes":
    case, labels = sample.case, []
    sign, quantity = (-1, "Hypervolume") if case.terms else (1, "Objective")
    feasible = [sign * scores[np.isfinite(scores)] for scores in sample.scores]
    for label, scores, values in zip(case.labels, sample.scores, feasible, strict=True):
        made = int((~np.isnan(scores)).sum())
        share = f"\n{len(values)} of {made} feasible" if len(values) < made else ""
        labels.append(style.literal(label) + share)
    drawn = ax.boxplot(
        feasible,
        orientation="horizontal",
        positions=range(len(labels)),
        widths=0.55,
        patch_artist=True,
        manage_ticks=False,
        medianprops={"color": style.BLACK},
        flierprops={"markersize": 3.5},
    )
    for index, patch in enumerate(drawn["boxes"]):
        patch.set(facecolor=(style.colour(index), 0.45), edgecolor=style.colour(index))
    if not any(map(len, feasible)):
        style.say(ax, "No run is feasible")
    else:
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=4)
        if case.reference is not None:
            line = ax.axvline(case.reference, color=style.GREY, ls="--", linewidth=1)
            style.legend(ax, [line], ["best known"])
    style.label_rows(ax, labels)
    return style.finish(ax, style.quantity(quantity, case.unit), "", title=case.study, grid="x")


def ranks(experiment: Experiment, study: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Friedman's mean ranks on a study, or by default over all studies, the best at the top.

    >>> experiment = opfcore.compare("ieee30/cost", ["de", "jade"], runs=2, evaluations=3000,
    ...                              workers=1)
    >>> len(opfcore.plots.ranks(experiment).patches)
    2
    """
    if study is None and len(_checked(experiment).studies) > 1:
        study, table = experiments.ALL_STUDIES, experiments.overall_ranks(experiment.summary())
        if len({tuple(case.labels) for case in experiment._settings.cases}) > 1:
            raise InputError("The studies have different algorithms. Name the study to rank on.")
    else:
        sample = _sample(experiment, study)
        study, table = sample.case.study, experiments.friedman([sample])
    return draw_ranks(style.axes(ax, rows_size(len(table))), table, study)


def draw_ranks(ax: "Axes", table: Table, study: str) -> "Axes":
    rows = list(table)
    order = sorted(range(len(rows)), key=lambda index: rows[index]["mean_rank"])
    bars = ax.barh(
        range(len(rows)),
        [rows[index]["mean_rank"] for index in order],
        height=0.6,
        color=[style.colour(index) for index in order],
    )
    ax.bar_label(bars, fmt="%.2f", padding=3, fontsize="small")
    if not rows:
        style.say(ax, "Too few runs or algorithms to rank")
    style.label_rows(ax, [style.literal(rows[index]["algorithm"]) for index in order])
    ax.set_xlim(0, 1.12 * max(len(rows), 1))
    ax.locator_params(axis="x", integer=True)
    return style.finish(ax, "Mean rank (1 is best)", "", title=study, grid="x")


def _sample(experiment: Experiment, study: str | None) -> experiments.Sample:
    return _checked(experiment)._sample(experiment._position(study))


def _checked(experiment: object) -> Experiment:
    if not isinstance(experiment, Experiment):
        raise InputError(
            f"This plot needs an Experiment, as `compare` returns, not {type(experiment).__name__}."
        )
    return experiment
