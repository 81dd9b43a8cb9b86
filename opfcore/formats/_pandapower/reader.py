"""Convert a pandapower network."""

import copy
import warnings
from contextlib import suppress
from typing import Any

from opfcore._support.errors import InputError, NetworkError
from opfcore._support.extras import import_extra
from opfcore.formats._pandapower.grid import Grid
from opfcore.formats._pandapower.support import left_out, refuse_unsupported
from opfcore.formats._pandapower.units import read_units
from opfcore.network import Network


def from_pandapower(net: Any) -> Network:
    """A network from a ``pandapowerNet``, which is left unchanged. Needs the ``pandapower`` extra.

    The load flow is that of ``pandapower.runpp``, and the limits and costs are those that
    ``runopp`` uses, except that ratings are in MVA and voltage limits default to 0.9 and 1.1 p.u.
    Each bus is numbered by its index in ``net.bus`` and keeps its place, and the first branches are
    the rows of ``net.line`` and then of ``net.trafo``. An element that cannot be represented raises
    :class:`NetworkError` with its table and index.

    >>> import pandapower.networks
    >>> opfcore.from_pandapower(pandapower.networks.case9())
    <Network case9: 9 buses, 3 generators, 9 branches, 315 MW of load>
    """
    pandapower = import_extra("pandapower", extra="pandapower", purpose="from_pandapower")
    if not isinstance(net, pandapower.pandapowerNet):
        raise InputError(f"net must be a pandapowerNet, not a {type(net).__name__}.")
    try:
        return _convert(pandapower, net)
    except InputError:
        raise
    except Exception as error:  # pandapower reports bad tables with errors of every class.
        raise NetworkError(
            f"The pandapower network cannot be converted ({type(error).__name__}: {error}). "
            "pandapower's diagnostic function may find the cause."
        ) from error


def _convert(pandapower: Any, net: Any) -> Network:
    refuse_unsupported(net)
    solved = _with_per_unit_tables(pandapower, net)
    grid = Grid(solved)
    generators, costs = read_units(net, grid)
    buses, branches = grid.tables()
    return Network(
        buses=buses,
        generators=generators,
        branches=branches,
        base_mva=net.sn_mva,
        costs=costs,
        name=str(net.name or "network"),
        unmodelled=list(left_out(net)),
    )


def _with_per_unit_tables(pandapower: Any, net: Any) -> Any:
    """A copy that has been through ``runpp``, so that pandapower applies its own element models.

    Its voltages are also the start that a load flow needs behind a 150 degree transformer.
    """
    solved = copy.deepcopy(net)
    solved.user_pf_options.pop("enforce_q_lims", None)
    # Without a solution the tables are still complete, and an optimal power flow may find one.
    with warnings.catch_warnings(action="ignore"), suppress(pandapower.LoadflowNotConverged):
        pandapower.runpp(solved, numba=False, lightsim2grid=False)
    return solved
