"""Convert a pandapower network."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from opfcore._support.errors import InputError, NetworkError
from opfcore._support.extras import import_extra
from opfcore.formats._pandapower.branches import Branch, branch_table, read_branches
from opfcore.formats._pandapower.costs import read_costs
from opfcore.formats._pandapower.grid import Grid
from opfcore.formats._pandapower.notes import notes
from opfcore.formats._pandapower.options import refuse_options, run, with_options_applied
from opfcore.formats._pandapower.support import refuse_unsupported
from opfcore.formats._pandapower.switches import Element, Switchgear
from opfcore.formats._pandapower.units import read_units
from opfcore.network import Buses, Network


class Conversion(NamedTuple):
    """A network, and the pandapower element behind each of its branches and generators."""

    network: Network
    branches: list[Branch]
    units: list[Element]
    grid: Grid


def from_pandapower(net: Any) -> Network:
    """A network from a ``pandapowerNet``, which is left unchanged. Needs the ``pandapower`` extra.

    The load flow is that of ``pandapower.runpp``, and the limits and costs are those of ``runopp``.
    Where opfcore reads one otherwise, :attr:`Network.unmodelled` says so. Voltage limits default to
    0.9 and 1.1 p.u. A feeder plan operates only the switches in ``net.switch``, if it has any.

    Each bus is numbered by its index in ``net.bus`` and keeps its place. The first branches are the
    rows of ``net.line`` and then of ``net.trafo``. Branches and generators have ``labels`` such as
    ``"line 12"``, by which results name them. An element that cannot be represented raises
    :class:`NetworkError` with its table and index. :func:`to_pandapower` writes a result back.

    >>> import pandapower.networks
    >>> network = opfcore.from_pandapower(pandapower.networks.case9())
    >>> network
    <Network case9: 9 buses, 3 generators, 9 branches, 315 MW of load>
    >>> network.generators.labels
    ('ext_grid 0', 'gen 0', 'gen 1')
    """
    with pandapower_for(net, "from_pandapower") as pandapower:
        return convert(pandapower, net).network


@contextmanager
def pandapower_for(net: Any, purpose: str) -> Iterator[Any]:
    """The pandapower module, with the errors that ``net`` causes in it turned into ours."""
    pandapower = import_extra("pandapower", extra="pandapower", purpose=purpose)
    if not isinstance(net, pandapower.pandapowerNet):
        raise InputError(f"net must be a pandapowerNet, not a {type(net).__name__}.")
    try:
        yield pandapower
    except InputError:
        raise
    except Exception as error:  # pandapower reports bad tables with errors of every class.
        raise NetworkError(
            f"The pandapower network cannot be converted ({type(error).__name__}: {error}). "
            "pandapower's diagnostic function may find the cause."
        ) from error


def convert(pandapower: Any, net: Any) -> Conversion:
    refuse_unsupported(net)
    refuse_options(net)
    gear = Switchgear(net)
    solved = _with_per_unit_tables(pandapower, net, gear)
    grid = Grid(solved, gear.dead_ends)
    generators, units = read_units(solved, grid)
    branches = read_branches(solved, net.user_pf_options, grid, gear)
    network = Network(
        buses=Buses(**grid.bus),
        generators=generators,
        branches=branch_table(branches, grid),
        base_mva=net.sn_mva,
        costs=read_costs(net, units, "p"),
        reactive_costs=read_costs(net, units, "q"),
        name=str(net.name or "network"),
        unmodelled=list(notes(net, grid, gear, branches)),
    )
    return Conversion(network, branches, units, grid)


def _with_per_unit_tables(pandapower: Any, net: Any, gear: Switchgear) -> Any:
    """A copy that has been through ``runpp``, so that pandapower applies its own element models.

    Its voltages are also the start that a load flow needs behind a 150 degree transformer.
    """
    solved = with_options_applied(pandapower, net)
    if gear.sectionalisers:
        # With any impedance, here 1e-5 p.u., pandapower makes a bus switch a branch.
        kv = solved.bus.vn_kv[solved.switch.bus[gear.sectionalisers]].to_numpy()
        solved.switch.loc[gear.sectionalisers, "z_ohm"] = 1e-5 * kv**2 / net.sn_mva
    # Without a solution the tables are still complete, and an optimal power flow may find one.
    run(pandapower, solved, neglect_open_switch_branches=True)
    return solved
