"""Bars that set one figure of several results side by side."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from opfcore._support.errors import InputError
from opfcore.experiments import describe_objective
from opfcore.problems import Audit
from opfcore.reporting import _style as style
from opfcore.reporting._subjects import Several, labelled, term_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def bars(results: Several[Audit], term: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """One term, or by default the objective, of each of several results or audits.

    ``results`` is a list, or a dictionary by label. The bar of an infeasible point is red.

    >>> studies = [opfcore.study(name) for name in ("ieee30/cost", "ieee30/loss")]
    >>> cases = {each.name: each.problem.audit(each.points["ali-opf"]) for each in studies}
    >>> opfcore.plots.bars(cases, "loss").get_xlabel()
    'loss (MW)'
    """
    if not isinstance(results, Mapping | list | tuple):
        raise InputError("This plot needs a list or a dictionary of Results or Audits.")
    cases = labelled(results)
    for _, each in cases:
        if not isinstance(each, Audit):
            raise InputError(f"This plot needs Results or Audits, not {type(each).__name__}.")
    solved = {row: each for row, (_, each) in enumerate(cases) if math.isfinite(each.objective)}
    if term is None:
        units = {
            describe_objective(getattr(each, "weights", None), each._description.units)[1]
            for each in solved.values()
        }
    else:
        units = {term_unit(each, term) for each in solved.values()}
    values = [each.objective if term is None else each.terms[term] for each in solved.values()]

    ax = style.axes(ax, style.rows_size(len(cases)))
    colours = [style.BLUE if each.feasible else style.RED for each in solved.values()]
    drawn = ax.barh(list(solved), values, height=0.6, color=colours)
    ax.bar_label(drawn, fmt="%.6g", padding=3, fontsize="small")
    ax.margins(x=0.14)
    style.label_rows(ax, [label for label, _ in cases])
    quantity = style.quantity(term or "Objective", units.pop() if len(units) == 1 else "")
    return style.finish(ax, quantity, "", grid="x")
