"""Plots of how runs went: convergence, the spread of their results, and ranks."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from opfcore import experiments
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats, Ints
from opfcore.experiments import Experiment, Table, describe_objective, feasible_history
from opfcore.reporting import _style as style
from opfcore.solver import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_History: TypeAlias = tuple[Sequence[int], Sequence[float]]

_POINTS = 100
# Below this share of the objective, a gap is the load flow's own tolerance.
_LEAST_GAP = 1e-9


def convergence(
    source: Experiment | Result,
    study: str | None = None,
    *,
    gap: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """The best feasible objective against evaluations, for one run or for an experiment's study.

    Each algorithm has its median as a line and its quartiles as a band. A run with no feasible
    point yet counts as the worst, so a line starts once most runs have one. With ``gap``, the axis
    is the logarithm of the distance to the best value known, which separates close results. A
    single run that ended infeasible shows its violation instead.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> opfcore.plots.convergence(opfcore.solve(problem, "de", evaluations=3000)).get_xlabel()
    'Evaluations'
    """
    if isinstance(source, Result):
        return _draw_one_run(style.axes(ax), source, gap=gap)
    sample = _sample(source, study)
    return draw_convergence(style.axes(ax), source, sample, gap=gap)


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


def _draw_one_run(ax: "Axes", result: Result, *, gap: bool) -> "Axes":
    counts, values = feasible_history(result)
    if not len(counts):
        return _draw_violation(ax, result)
    bands = {result.algorithm: np.tile(values, (3, 1))}
    _, unit = describe_objective(result.weights)
    _draw_convergence(ax, counts, bands, result.problem_name, unit, values.min(), gap=gap)
    # A history has a point for each improvement, and nothing happens between them.
    ax.lines[-1].set_drawstyle("steps-post")
    return ax


def _draw_violation(ax: "Axes", result: Result) -> "Axes":
    history = result.history
    known = np.isfinite(history.violation)
    counts, values = history.evaluations[known], history.violation[known]
    lines = ax.plot(counts, values, color=style.RED, drawstyle="steps-post")
    style.legend(ax, lines, [style.literal(result.algorithm)])
    ax.set_ylim(bottom=0)
    if not known.any():
        style.say(ax, "No candidate could be evaluated")
    title = f"{result.problem_name}: no feasible point"
    return _finish_convergence(ax, "Least total violation (p.u.)", title)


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
    counts: Floats | Ints,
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
            shown = np.maximum(shown - floor, _LEAST_GAP * abs(floor) or _least_positive(bands))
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
        _make_logarithmic(ax)
    else:
        ax.ticklabel_format(axis="y", useOffset=False)
    name = f"Objective above {floor:.8g}" if gap else "Best feasible objective"
    return _finish_convergence(ax, style.quantity(name, unit), title)


def _make_logarithmic(ax: "Axes") -> None:
    """Powers of ten alone would leave a short axis without numbers."""
    ticker = style.require_matplotlib("matplotlib.ticker")
    ax.set_yscale("log")
    ax.minorticks_off()
    low, high = ax.get_ylim()
    if high < 10 * low:
        ax.yaxis.set_major_locator(ticker.AutoLocator())
    elif high < 1000 * low:
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")


def _finish_convergence(ax: "Axes", quantity: str, title: str) -> "Axes":
    ax.set_xlim(left=0)
    if len(ax.get_xticks()):
        ax.locator_params(axis="x", nbins=6)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    return style.finish(ax, "Evaluations", quantity, title=title)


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
    feasible = [scores[np.isfinite(scores)] for scores in sample.scores]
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
            style.legend(ax, [line], ["reference"])
    _label_rows(ax, labels)
    return style.finish(ax, style.quantity("Objective", case.unit), "", title=case.study, grid="x")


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
    _label_rows(ax, [style.literal(rows[index]["algorithm"]) for index in order])
    ax.set_xlim(0, 1.12 * max(len(rows), 1))
    ax.locator_params(axis="x", integer=True)
    return style.finish(ax, "Mean rank (1 is best)", "", title=study, grid="x")


def rows_size(rows: int, width: float = style.SIZE[0]) -> tuple[float, float]:
    """The size of a figure with one row for each algorithm."""
    return width, max(2.6, 1.1 + 0.36 * rows)


def _label_rows(ax: "Axes", labels: Sequence[str]) -> None:
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.set_ylim(len(labels) - 0.4, -0.6)


def _sample(experiment: Experiment, study: str | None) -> experiments.Sample:
    return _checked(experiment)._sample(experiment._position(study))


def _checked(experiment: object) -> Experiment:
    if not isinstance(experiment, Experiment):
        raise InputError(
            f"This plot needs an Experiment, as `compare` returns, not {type(experiment).__name__}."
        )
    return experiment
