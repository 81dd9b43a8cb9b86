"""Write every plot that suits a result."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from opfcore._support.errors import UnknownNameError
from opfcore._support.files import as_path, make_folder, write_atomically
from opfcore._support.typing import FilePath
from opfcore.flow import Flow
from opfcore.problems import Audit
from opfcore.reporting import _style as style
from opfcore.reporting._feeder_plot import feeder, feeder_size
from opfcore.reporting._front_plot import front, parallel_coordinates
from opfcore.reporting._network_plots import (
    branch_currents,
    branch_loading,
    dispatch,
    voltage_profile,
)
from opfcore.reporting._period_plots import has_periods, stored_energy, voltage_band
from opfcore.reporting._run_plots import convergence
from opfcore.reporting._subjects import solved_network
from opfcore.solver import Front, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "svg", "pdf")


def save_all(result: Audit | Flow | Front, folder: FilePath, *, format: str = "png") -> list[Path]:
    """Write each plot that suits a result, an audit, a load flow or a front, and list the files.

    ``format`` is ``"png"``, ``"svg"`` or ``"pdf"``. The folder is made if need be. A point without
    a load flow has no plots of its network.

    >>> flow = opfcore.load_flow(opfcore.study("ieee30/cost").problem.network)
    >>> [path.name for path in opfcore.plots.save_all(flow, "plots", format="svg")]
    ['voltage-profile.svg', 'branch-loading.svg', 'dispatch.svg']
    """
    if format not in _FORMATS:
        raise UnknownNameError("plot format", format, _FORMATS)
    style.require_matplotlib()
    paths = []
    for name, ax in _drawn(result):
        paths.append(as_path(folder) / f"{name}.{format}")
        make_folder(paths[-1].parent)
        write_atomically(paths[-1], style.render(ax, format))
    return paths


def _drawn(result: Audit | Flow | Front) -> Iterator[tuple[str, "Axes"]]:
    if isinstance(result, Front):
        yield "front", front(result, ax=style.detached_axes())
        if len(result.terms) > 2:
            yield "parallel-coordinates", parallel_coordinates(result, ax=style.detached_axes())
        result = result.compromise
    if isinstance(result, Result):
        yield "convergence", convergence(result, ax=style.detached_axes())
        terms = list(result.history.terms)
        for term in terms if len(terms) > 1 and result.feasible else ():
            # A user's term may have a name that no file can have.
            plain = re.fullmatch("[a-z0-9_]{1,60}", term)
            name = f"convergence-{term.replace('_', '-') if plain else terms.index(term) + 1}"
            yield name, convergence(result, term=term, ax=style.detached_axes())
    if isinstance(result, Audit | Flow) and (not result.converged or result.network is None):
        return
    yield "voltage-profile", voltage_profile(result, ax=style.detached_axes())
    yield "branch-loading", branch_loading(result, ax=style.detached_axes())
    if isinstance(result, Audit) and "feeder" in result._description.plots:
        if (solved_network(result).buses.base_kv > 0).all():
            yield "branch-currents", branch_currents(result, ax=style.detached_axes())
        yield "feeder", feeder(result, ax=style.detached_axes(feeder_size(result)))
    elif not has_periods(result):
        yield "dispatch", dispatch(result, ax=style.detached_axes())
    if isinstance(result, Audit) and has_periods(result):
        yield "dispatch", dispatch(result, ax=style.detached_axes())
        yield "voltage-band", voltage_band(result, ax=style.detached_axes())
        if result.details["stored_energy"]:
            yield "stored-energy", stored_energy(result, ax=style.detached_axes())
