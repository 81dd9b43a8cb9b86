"""The plots of trade-off fronts."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from opfcore._support.errors import InputError
from opfcore.reporting import _style as style
from opfcore.solver import Front

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Fronts: TypeAlias = Front | Sequence[Front] | Mapping[str, Front]

_MARKERS = "os^Dv<>p"


def front(trade_off: Fronts, *, ax: "Axes | None" = None) -> "Axes":
    """A front with its best compromise, or several fronts together.

    Give several as a list, or as a dictionary by label. The axes are the first two terms. On a
    single front a third term shows as colour. For more, see :func:`parallel_coordinates`.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> opfcore.plots.front(opfcore.trade_off(problem, ["cost", "loss"], points=3)).get_ylabel()
    'loss (MW)'
    """
    fronts = _labelled(trade_off)
    ax, first = style.axes(ax), fronts[0][1]
    names = _quantities(first)
    if isinstance(trade_off, Front):
        _draw_one(ax, first, names)
    else:
        handles = [
            ax.plot(
                *_feasible_values(each).T[:2],
                _MARKERS[index % len(_MARKERS)],
                color=style.colour(index),
                markersize=4,
                mfc="none",
            )[0]
            for index, (_, each) in enumerate(fronts)
        ]
        style.legend(ax, handles, [label for label, _ in fronts])
    ax.ticklabel_format(useOffset=False)
    return style.finish(ax, names[0], names[1], title=first.compromise.problem_name)


def parallel_coordinates(trade_off: Fronts, *, ax: "Axes | None" = None) -> "Axes":
    """One or several fronts with an upright axis for each term, and a line for each point.

    Each axis runs from the term's least value on the fronts to its greatest, and shows both.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> front = opfcore.trade_off(problem, ["cost", "loss", "emission"], points=6)
    >>> len(opfcore.plots.parallel_coordinates(front).get_xticks())
    3
    """
    fronts = _labelled(trade_off)
    ax, first = style.axes(ax), fronts[0][1]
    title, places = first.compromise.problem_name, np.arange(len(first.terms))
    everything = np.vstack([_feasible_values(each) for _, each in fronts])
    if not len(everything):
        style.say(ax, "No feasible point was found.")
        return style.finish(ax, "", "", title=title)
    low, high = everything.min(axis=0), everything.max(axis=0)
    spans = np.where(high > low, high - low, 1)
    handles, labels = [], [label for label, _ in fronts]
    for index, (_, each) in enumerate(fronts):
        shares, colour = (_feasible_values(each) - low) / spans, style.colour(index)
        if len(shares):
            ax.plot(places, shares.T, color=colour, lw=0.8, alpha=min(0.8, 5 / len(shares) ** 0.5))
        handles += ax.plot([], [], color=colour)
    if isinstance(trade_off, Front):
        best = np.array([first.compromise.terms[term] for term in first.terms])
        handles += ax.plot(places, (best - low) / spans, color=style.RED, lw=2.5)
        labels.append("best compromise")
    for place in places.tolist():
        ax.text(place, -0.02, f"{low[place]:.5g}", ha="center", va="top", fontsize="small")
        ax.text(place, 1.02, f"{high[place]:.5g}", ha="center", va="bottom", fontsize="small")
    ax.vlines(places, 0, 1, color=style.BLACK, lw=0.8)
    ax.set_xticks(places, [name.replace(" (", "\n(") for name in _quantities(first)])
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


def _labelled(given: Fronts) -> list[tuple[str, Front]]:
    """Each front with its label for a legend: by default, the name of its algorithm."""
    pairs: list[tuple[Any, Any]]
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        fronts = given if isinstance(given, list | tuple) else [given]
        pairs = [(getattr(each, "algorithm", ""), each) for each in fronts]
    if not pairs or not all(isinstance(each, Front) for _, each in pairs):
        raise InputError(
            "This plot needs a Front, as `trade_off` returns, or a list or dictionary of them, "
            f"not {type(given).__name__}."
        )
    if len({each.terms for _, each in pairs}) > 1:
        raise InputError("Fronts on one plot must have the same terms, in the same order.")
    return [
        (style.literal(str(label)) + " (none feasible)" * (not each.feasible), each)
        for label, each in pairs
    ]


def _feasible_values(trade_off: Front) -> Any:
    return trade_off.values[: len(trade_off) * trade_off.feasible]


def _quantities(trade_off: Front) -> list[str]:
    units = trade_off.compromise._description.units
    return [style.quantity(term, units.get(term, "")) for term in trade_off.terms]
