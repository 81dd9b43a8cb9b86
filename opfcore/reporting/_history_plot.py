"""The convergence of single runs: their objective, one of its terms, or the solver's stages."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Floats, Ints
from opfcore.experiments import describe_objective, feasible_history
from opfcore.problems import FEASIBILITY_TOLERANCE
from opfcore.reporting import _style as style
from opfcore.solver import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Below this share of the objective, a gap is the load flow's own tolerance.
LEAST_GAP = 1e-9
# With more stages than this, their names and values would run together.
_MOST_NAMED_STAGES = 9
_FEW_ROWS = 3


def draw_runs(
    ax: "Axes", runs: Sequence[tuple[str, Result]], term: str | None, *, gap: bool
) -> "Axes":
    """``runs`` has a label for each. A single run also shows its stages, or else its violation."""
    first = runs[0][1]
    curves = [_curve(result, term) for _, result in runs]
    if len(runs) == 1 and not len(curves[0][0]):
        return _draw_violation(ax, first)
    floor = min(values.min(initial=np.inf) for _, values in curves)
    gap = gap and bool(np.isfinite(floor))

    def shown(values: Floats) -> Floats:
        if not gap:
            return values
        least = LEAST_GAP * abs(floor) or values[values > 0].min(initial=1)
        gaps: Floats = np.maximum(values - floor, least)
        return gaps

    lines = [
        ax.plot(
            counts,
            shown(values),
            color=style.colour(index),
            ls=style.dashes(index),
            marker="o" if len(counts) == 1 else "",
            # A history has a point for each improvement, and nothing happens between them.
            drawstyle="steps-post",
        )[0]
        for index, (counts, values) in enumerate(curves)
    ]
    style.legend(ax, lines, [label for label, _ in runs])
    units = {_unit(result, term) for _, result in runs}
    staged = len(runs) == 1 and term is None and _has_stages_to_show(first)
    name = term or ("Objective" if gap or staged else "Best feasible objective")
    quantity = style.quantity(f"{name} above {floor:.8g}" if gap else name, _only(units))
    finish_convergence(ax, quantity, _only({result.problem_name for _, result in runs}))
    if not np.isfinite(floor):
        style.say(ax, "No run is feasible")
    elif staged:
        objectives = np.array([stage.objective for stage in first.history.stages])
        _draw_stages(ax, first, shown(objectives))
    if gap:
        style.make_logarithmic(ax)
    elif np.isfinite(floor):
        ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def finish_convergence(ax: "Axes", quantity: str, title: str) -> "Axes":
    ax.set_xlim(left=0)
    if len(ax.get_xticks()):
        ax.locator_params(axis="x", nbins=6)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    return style.finish(ax, "Evaluations", quantity, title=title)


def _has_stages_to_show(result: Result) -> bool:
    """A single stage with a curve of its own needs no marks. One that is a single step does."""
    history = result.history
    return len(history.stages) > 1 or (len(history.stages) == 1 and len(history) <= _FEW_ROWS)


def _only(texts: set[str]) -> str:
    return next(iter(texts)) if len(texts) == 1 else ""


def _unit(result: Result, term: str | None) -> str:
    if term is None:
        return describe_objective(result.weights, result._description.units)[1]
    return result._description.units.get(term, "")


def _curve(result: Result, term: str | None) -> tuple[Ints, Floats]:
    """The objective, or one term, at the best feasible point so far."""
    counts, values = feasible_history(result)
    if term is None:
        return counts, values
    history = result.history
    if not history.terms:
        raise InputError(f"This run of {result.problem_name} has no history of its terms.")
    if term not in history.terms:
        hint = f"Its objective has: {', '.join(history.terms)}. A weight of 0 records another term."
        raise UnknownNameError("term of this run", term, history.terms, hint)
    if not len(counts):
        return counts, values
    rows = np.searchsorted(history.evaluations, counts[:-1])
    values = np.append(history.terms[term][rows], result.terms.get(term, np.inf))
    return counts[np.isfinite(values)], values[np.isfinite(values)]


def _draw_stages(ax: "Axes", result: Result, heights: Floats) -> None:
    """Give each stage the same width, since one that refines a point uses few evaluations."""
    stages = result.history.stages
    ends = np.array([0, *(stage.evaluations for stage in stages)], dtype=float)
    ends[-1] = max(ends[-1], result.evaluations)
    # The scale must rise, even across a stage that evaluates nothing.
    edges, places = ends + 1e-6 * np.arange(len(ends)), np.arange(len(ends), dtype=float)
    ax.set_xscale(
        "function",
        functions=(lambda x: np.interp(x, edges, places), lambda x: np.interp(x, places, edges)),
    )
    ax.set_xlim(0, edges[-1])
    named = len(stages) <= _MOST_NAMED_STAGES
    every = 1 if named else -(-len(stages) // 7)
    ax.set_xticks(edges[::every], [f"{end:,.0f}" for end in ends[::every]], fontsize="small")

    middles = np.interp(places[1:] - 0.5, places, edges)
    known = np.isfinite(heights)
    feasible = np.array([stage.violation <= FEASIBILITY_TOLERANCE for stage in stages])
    keys = {"best feasible\nso far": ax.lines[0]}
    for label, chosen, marker, colour in (
        ("found by\nthe stage", known & feasible, "o", style.GREEN),
        ("the same, but\ninfeasible", known & ~feasible, "X", style.RED),
    ):
        if chosen.any():
            (keys[label],) = ax.plot(middles[chosen], heights[chosen], marker, color=colour)
    style.legend(ax, list(keys.values()), list(keys))
    ax.margins(y=0.12)
    if not named:
        return
    for stage, middle, height in zip(stages, middles, heights, strict=True):
        if np.isfinite(height):
            ax.annotate(
                f"{stage.objective:.7g}",
                (middle, height),
                xytext=(0, 6),
                textcoords="offset points",
                ha="center",
                fontsize="x-small",
            )
    width = max(10, 84 // len(stages))
    names = [
        textwrap.fill(style.literal(stage.name, 60), width, break_long_words=False)
        for stage in stages
    ]
    ax.set_xticks(middles, names, minor=True)
    ax.tick_params(axis="x", which="minor", length=0, pad=20, labelsize="x-small")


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
    return finish_convergence(ax, "Least total violation (p.u.)", title)
