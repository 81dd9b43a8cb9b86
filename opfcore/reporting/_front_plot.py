"""The plot of a trade-off front."""

from typing import TYPE_CHECKING, Any

import numpy as np

from opfcore._support.errors import InputError
from opfcore.problems import TERM_UNITS
from opfcore.reporting import _style as style
from opfcore.solver import Front

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def front(trade_off: Front, *, ax: "Axes | None" = None) -> "Axes":
    """A trade-off front with its best compromise. A third term shows as colour.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> opfcore.plots.front(opfcore.trade_off(problem, ["cost", "loss"], points=3)).get_ylabel()
    'loss (MW)'
    """
    if not isinstance(trade_off, Front):
        raise InputError(
            f"This plot needs a Front, as `trade_off` returns, not {type(trade_off).__name__}."
        )
    ax = style.axes(ax)
    names = [style.quantity(term, TERM_UNITS.get(term, "")) for term in trade_off.terms]
    values = trade_off.values[np.argsort(trade_off.values[:, 0])].T
    points: Any
    if len(names) == 2:
        points = ax.plot(*values, "o-", color=style.BLUE, markersize=5, linewidth=1)[0]
    else:
        points = ax.scatter(values[0], values[1], c=values[2], zorder=3)
        ax.figure.colorbar(points, ax=ax, label=names[2]).ax.ticklabel_format(useOffset=False)
    x, y = (trade_off.compromise.terms[term] for term in trade_off.terms[:2])
    (ring,) = ax.plot(x, y, "o", markersize=13, mfc="none", mec=style.RED, mew=2)
    ax.legend([points, ring], ["front", "best compromise"], fontsize="small", borderpad=0.8)
    ax.ticklabel_format(useOffset=False)
    return style.finish(ax, names[0], names[1], title=trade_off.compromise.problem_name)
