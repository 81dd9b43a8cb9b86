"""Many load flows on one network."""

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import flag, float_matrix, listed, require_room
from opfcore._support.errors import InputError
from opfcore._support.simd import instruction_set
from opfcore._support.threads import workers_for
from opfcore._support.typing import Floats
from opfcore.flow._flow_batch import FlowBatch
from opfcore.flow._grid import build_grid
from opfcore.flow._kernel import TOLERANCE, Newton, batch_options
from opfcore.flow._outages import checked_outages, outage_wires, solvable
from opfcore.flow._single import checked_tolerance, load_flow
from opfcore.flow._wires import Action, Wires
from opfcore.flow._wiring import Wiring
from opfcore.network import ISOLATED, Network, find_topology, require_network


def load_flow_batch(
    network: Network,
    *,
    pg: ArrayLike | None = None,
    vg: ArrayLike | None = None,
    pd: ArrayLike | None = None,
    qd: ArrayLike | None = None,
    outage: ArrayLike | None = None,
    threads: int | None = None,
    tolerance: float = TOLERANCE,
    switch_pv_to_pq: bool = False,
) -> FlowBatch:
    """Solve one load flow per row of the given matrices.

    ``pg`` (MW) and ``vg`` (p.u.) have a column per generator, and ``pd`` (MW) and ``qd`` (MVAr) a
    column per bus, in file order. What is not given stays as in the network. The slack's ``pg``
    and the columns of generators out of service are ignored, and the last generator on a bus sets
    its voltage. At most ``threads`` threads are used. The default is all cores that are free.

    ``outage`` has one branch number per row, counted from 1, or 0 for none. That branch is out of
    service in that row. An outage that would split the network is not solved: see ``notes``.

    Every row starts from the network's own solution, and its result depends neither on the other
    rows nor on the threads. A converged row has been checked against ``tolerance``. Any other has
    NaN for its results, and is not tried again as in :func:`load_flow`, which describes the other
    arguments.

    >>> network = opfcore.study("ieee30/cost").problem.network
    >>> loads = np.outer([0.9, 1.0, 100.0], network.buses.pd)
    >>> opfcore.load_flow_batch(network, pd=loads).converged
    array([ True,  True, False])
    >>> opfcore.load_flow_batch(network, outage=[0, 1, 13]).converged
    array([ True,  True, False])
    """
    require_network(network)
    inputs = _checked_inputs(network, {"pg": pg, "vg": vg, "pd": pd, "qd": qd, "outage": outage})
    switching = flag("switch_pv_to_pq", switch_pv_to_pq)
    tolerance = checked_tolerance(tolerance)
    newton = _newton_for(network, tuple(inputs))
    options = newton.quickest(batch_options(tolerance, switching), patience=3)
    sources = tuple(solvable(network, m) if name == "outage" else m for name, m in inputs.items())
    workers = workers_for(len(sources[0]) * len(newton.grid.order), threads)
    converged, voltage, switched = newton.kernel.solve(sources, options, newton.start, workers)
    # Copies, since results are derived on demand and the caller may refill its arrays by then.
    given = {name: matrix.copy() for name, matrix in inputs.items() if name != "vg"}
    return FlowBatch(network, voltage, converged, given, switched)


def _checked_inputs(network: Network, given: dict[str, ArrayLike | None]) -> dict[str, Floats]:
    inputs = {}
    for name, values in given.items():
        if values is not None and name == "outage":
            inputs[name] = checked_outages(network, values)
        elif values is not None:
            table = network.generators if name in ("pg", "vg") else network.buses
            inputs[name] = float_matrix(name, values, len(table), table._element)
    counts = {len(matrix) for matrix in inputs.values()}
    if not counts:
        raise InputError(
            "Give at least one of pg, vg, pd, qd and outage, with one row per scenario."
        )
    if len(counts) > 1:
        found = listed(f"{name} has {len(matrix)}" for name, matrix in inputs.items())
        raise InputError(f"Each matrix needs one row per scenario, but {found}.")
    require_room("The batch's voltages", counts.pop() * len(network.buses))
    for name in inputs.keys() & {"pd", "qd"}:
        _refuse_stranded_loads(network, name, inputs[name])
    return inputs


def _refuse_stranded_loads(network: Network, name: str, loads: Floats) -> None:
    cut_off = ~network._derived(find_topology).live_bus & (network.buses.kind != ISOLATED)
    stranded = network.buses.number[cut_off][loads[:, cut_off].any(axis=0)]
    if len(stranded):
        raise InputError(
            f"{name} puts load on bus {listed(stranded)}, which no closed branch joins to a "
            "reference bus. Close a branch to it, or give it no load."
        )


def _newton_for(network: Network, names: tuple[str, ...]) -> Newton:
    prepared, build = network._derived(_none_prepared), instruction_set()
    if (names, build) not in prepared:
        newton, base = Newton(network, _wire(network, names), None, build), load_flow(network)
        if base.converged:
            usual = {
                **network.generators.columns(),
                **network.buses.columns(),
                "outage": np.zeros(1),
            }
            newton.start_near(base.voltage, tuple(usual[name][None] for name in names))
        prepared[names, build] = newton
    return prepared[names, build]


def _none_prepared(network: Network) -> dict[tuple[tuple[str, ...], str], Newton]:
    return {}


def _wire(network: Network, names: tuple[str, ...]) -> Wiring:
    topology, grid = network._derived(find_topology), network._derived(build_grid)
    buses, generators = network.buses, network.generators
    units = np.flatnonzero(topology.live_generator & ~topology.slack)
    live = grid.order
    bundles = {
        "pg": Wires(
            Action.ACTIVE_POWER, units, topology.generator_row[units], generators.pg[units]
        ),
        "vg": Wires(Action.SETPOINT, grid.setter, live[grid.controlled], grid.setpoint),
        "pd": Wires(Action.ACTIVE_LOAD, live, live, buses.pd[live]),
        "qd": Wires(Action.REACTIVE_LOAD, live, live, buses.qd[live]),
    }
    wires, columns = [], 0
    for name in names:
        if name == "outage":
            wires.append(outage_wires(network, columns))
            columns += 1
        else:
            wires.append(bundles[name]._replace(columns=np.add(bundles[name].columns, columns)))
            columns += len(generators if name in ("pg", "vg") else buses)
    return Wiring(network, columns, wires)
