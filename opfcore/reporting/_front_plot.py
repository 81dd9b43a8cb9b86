"""The plots of trade-off fronts."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.experiments import Experiment, Sample
from opfcore.reporting import _style as style
from opfcore.solver import Front

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Fronts: TypeAlias = Front | Sequence[Front] | Mapping[str, Front] | Experiment

_MARKERS = "os^Dv<>p"


class _Shown(NamedTuple):
    """What a plot shows of some fronts."""

    title: str
    #: The terms with their units.
    quantities: list[str]
    labels: list[str]
    #: For each front, its feasible points x terms.
    values: list[Floats]

    def legend(self) -> list[str]:
        pairs = zip(self.labels, self.values, strict=True)
        return [
            style.literal(label) + " (none feasible)" * (not len(each)) for label, each in pairs
        ]


def front(trade_off: Fronts, study: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """A front with its best compromise, or several fronts together.

    Give several as a list, or as a dictionary by label. Of an experiment's ``study``, it shows each
    algorithm's median run by hypervolume. The axes are the first two terms. On a single front a
    third term shows as colour. For more, see :func:`parallel_coordinates`.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> opfcore.plots.front(opfcore.trade_off(problem, ["cost", "loss"], points=3)).get_ylabel()
    'loss (MW)'
    """
    shown, ax = _shown(trade_off, study), style.axes(ax)
    if isinstance(trade_off, Front):
        _draw_one(ax, trade_off, shown.quantities)
        return _finish_plane(ax, shown)
    return _draw_plane(ax, shown)


def _draw_plane(ax: "Axes", shown: _Shown) -> "Axes":
    handles = [
        ax.plot(
            *values.T[:2],
            _MARKERS[index % len(_MARKERS)],
            color=style.colour(index),
            markersize=4,
            mfc="none",
        )[0]
        for index, values in enumerate(shown.values)
    ]
    style.legend(ax, handles, shown.legend())
    return _finish_plane(ax, shown)


def _finish_plane(ax: "Axes", shown: _Shown) -> "Axes":
    ax.ticklabel_format(useOffset=False)
    return style.finish(ax, shown.quantities[0], shown.quantities[1], title=shown.title)


def parallel_coordinates(
    trade_off: Fronts, study: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """One or several fronts with an upright axis for each term, and a line for each point.

    Each axis runs from the term's least value on the fronts to its greatest, and shows both. The
    arguments are those of :func:`front`.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> front = opfcore.trade_off(problem, ["cost", "loss", "emission"], points=6)
    >>> len(opfcore.plots.parallel_coordinates(front).get_xticks())
    3
    """
    shown = _shown(trade_off, study)
    return _draw_parallel(
        style.axes(ax), shown, trade_off if isinstance(trade_off, Front) else None
    )


def _draw_parallel(ax: "Axes", shown: _Shown, single: Front | None) -> "Axes":
    title, places = shown.title, np.arange(len(shown.quantities))
    everything = np.vstack(shown.values)
    if not len(everything):
        style.say(ax, "No feasible point was found.")
        return style.finish(ax, "", "", title=title)
    low, high = everything.min(axis=0), everything.max(axis=0)
    spans = np.where(high > low, high - low, 1)
    handles, labels = [], shown.legend()
    for index, values in enumerate(shown.values):
        shares, colour = (values - low) / spans, style.colour(index)
        if len(shares):
            ax.plot(places, shares.T, color=colour, lw=0.8, alpha=min(0.8, 5 / len(shares) ** 0.5))
        handles += ax.plot([], [], color=colour)
    if single is not None:
        best = np.array([single.compromise.terms[term] for term in single.terms])
        handles += ax.plot(places, (best - low) / spans, color=style.RED, lw=2.5)
        labels.append("best compromise")
    for place in places.tolist():
        ax.text(place, -0.02, f"{low[place]:.5g}", ha="center", va="top", fontsize="small")
        ax.text(place, 1.02, f"{high[place]:.5g}", ha="center", va="bottom", fontsize="small")
    ax.vlines(places, 0, 1, color=style.BLACK, lw=0.8)
    ax.set_xticks(places, [name.replace(" (", "\n(") for name in shown.quantities])
    ax.set(xlim=(-0.3, places[-1] + 0.3), ylim=(-0.1, 1.1))
    style.legend(ax, handles, labels)
    return style.finish(ax, "", "share of the range", title=title, grid="y")


def _draw_one(ax: "Axes", trade_off: Front, names: list[str]) -> None:
    if not trade_off.compromise.converged:
        return
    values = trade_off.values[np.argsort(trade_off.values[:, 0])].T
    points: Any
    if len(names) == 2:
        size = 5 if len(trade_off) <= 50 else 2.5
        points = ax.plot(*values, "o-", color=style.BLUE, markersize=size, linewidth=1)[0]
    else:
        points = ax.scatter(values[0], values[1], c=values[2], zorder=3)
        ax.figure.colorbar(points, ax=ax, label=names[2]).ax.ticklabel_format(useOffset=False)
    x, y = (trade_off.compromise.terms[term] for term in trade_off.terms[:2])
    (ring,) = ax.plot(x, y, "o", markersize=13, mfc="none", mec=style.RED, mew=2, zorder=4)
    labels = (
        ["front", "best compromise"] if trade_off.feasible else ["infeasible", "least violating"]
    )
    ax.legend([points, ring], labels, fontsize="small", borderpad=0.8)


def draw_median_fronts(ax: "Axes", experiment: Experiment, sample: Sample) -> "Axes":
    shown = _median_fronts(experiment, sample)
    return _draw_plane(ax, shown) if len(shown.quantities) == 2 else _draw_parallel(ax, shown, None)


def _median_fronts(experiment: Experiment, sample: Sample) -> _Shown:
    """Each algorithm's median run by hypervolume. Of two in the middle, it is the worse."""
    case, values = sample.case, []
    for label, scores in zip(case.labels, sample.scores, strict=True):
        made = np.argsort(scores)[: (~np.isnan(scores)).sum()]
        seeds = [experiment._settings.seeds(case)[place] for place in made[len(made) // 2 :][:1]]
        fronts = [run.front for run in experiment.runs(case.study, label) if run.seed in seeds]
        values.append(np.reshape(fronts, (-1, len(case.terms))))
    quantities = list(map(style.quantity, case.terms, case.term_units))
    return _Shown(case.study, quantities, case.labels, values)


def _shown(given: Fronts, study: str | None) -> _Shown:
    """A front's label is by default the name of its algorithm."""
    if isinstance(given, Experiment):
        position = given._position(study)
        return _median_fronts(given, given._sample(position, None, given._measures(position)))
    pairs: list[tuple[Any, Any]]
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        fronts = given if isinstance(given, list | tuple) else [given]
        pairs = [(getattr(each, "algorithm", ""), each) for each in fronts]
    if not pairs or not all(isinstance(each, Front) for _, each in pairs):
        raise InputError(
            "This plot needs a Front, as `trade_off` returns, a list or dictionary of them, or an "
            f"Experiment, not {type(given).__name__}."
        )
    if len({each.terms for _, each in pairs}) > 1:
        raise InputError("Fronts on one plot must have the same terms, in the same order.")
    first = pairs[0][1]
    units = first.compromise._description.units
    return _Shown(
        first.compromise.problem_name,
        [style.quantity(term, units.get(term, "")) for term in first.terms],
        [str(label) for label, _ in pairs],
        [each.values[: len(each) * each.feasible] for _, each in pairs],
    )
