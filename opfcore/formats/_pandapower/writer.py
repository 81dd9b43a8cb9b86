"""Write a solved network back into the pandapower network that it came from.

Every device ends up in the solved network as a change of a bus, a generator or a branch. So this
file compares the two networks, and needs to know no device.
"""

import copy
import warnings
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from opfcore._support.errors import InputError, OpfcoreWarning
from opfcore._support.typing import Complexes, Floats
from opfcore.formats._pandapower.branch_changes import write_branches
from opfcore.formats._pandapower.options import run
from opfcore.formats._pandapower.reader import Conversion, convert, pandapower_for
from opfcore.formats._pandapower.support import SIGNS
from opfcore.network import ISOLATED, Buses, Network

#: The name of each element that is added.
_ADDED = "opfcore"
#: The least change of power that is written, MW or MVAr.
_NEGLIGIBLE = 1e-9
#: The largest difference in voltage from ``runpp`` that needs no warning, p.u.
_AGREEMENT = 1e-5


class _Solved(Protocol):
    @property
    def network(self) -> Network | None: ...


def to_pandapower(result: _Solved | Network, net: Any) -> Any:
    """A copy of ``net`` with a result carried out in it. Needs the ``pandapower`` extra.

    The copy has the result's switch states, outputs, voltage set points and taps. Each new unit or
    capacitor is an ``sgen`` or a ``shunt`` named ``"opfcore"``. ``runpp`` has been run on the copy,
    and there is a warning if its voltages differ from the result's.

    :param result: A :class:`Result`, :class:`Audit` or :class:`Flow`, or a solved :class:`Network`.
    :param net: The ``pandapowerNet`` that was given to :func:`from_pandapower`. It is not changed.

    >>> import pandapower.networks
    >>> net = pandapower.networks.case33bw()
    >>> result = opfcore.solve(opfcore.FeederProblem(opfcore.from_pandapower(net)), seed=1)
    >>> planned = opfcore.to_pandapower(result, net)
    >>> print(round(1000 * planned.res_line.pl_mw.sum(), 2))
    139.55
    """
    solved = _solved_network(result)
    with pandapower_for(net, "to_pandapower") as pandapower:
        planned, before = copy.deepcopy(net), convert(pandapower, net)
        _require_same_elements(solved, before.network)
        if _write_load_model(planned, solved.buses, before):
            before = convert(pandapower, planned)
        doubts = write_branches(planned, solved, before)
        _write_units(planned, solved, before)
        _write_buses(pandapower, planned, solved, before)
        doubts += _disagreement(pandapower, planned, solved)
    for sentence in doubts:
        warnings.warn(sentence, OpfcoreWarning, stacklevel=2)
    return planned


def _solved_network(result: object) -> Network:
    if hasattr(result, "solved_network"):  # A Flow, whose own network is the unsolved one.
        result = result.solved_network()
    network = result if isinstance(result, Network) else getattr(result, "network", result)
    if network is None:
        raise InputError("The result has no load flow solution, so there is nothing to write.")
    if not isinstance(network, Network):
        raise InputError(
            f"to_pandapower takes a Result, an Audit or a solved Network first, and then the "
            f"pandapowerNet. The first argument is a {type(result).__name__}."
        )
    return network


def _require_same_elements(solved: Network, before: Network) -> None:
    units = len(before.generators)
    if not (
        np.array_equal(solved.buses.number, before.buses.number)
        and np.array_equal(solved.generators.bus[:units], before.generators.bus)
        and np.array_equal(solved.branches.from_bus, before.branches.from_bus)
        and np.array_equal(solved.branches.to_bus, before.branches.to_bus)
    ):
        raise InputError(
            "The result's buses, generators or branches are not those of this pandapower network. "
            "Pass the net that was given to from_pandapower, with its switches as they were then."
        )


def _write_load_model(net: Any, buses: Buses, before: Conversion) -> bool:
    """Give the loads a voltage dependence that the problem stated. Returns whether any changed."""
    rows, changed = before.grid.rows(net.load.bus), False
    for part, share in (("i", "constant_current"), ("z", "constant_impedance")):
        new = getattr(buses, share)[rows]
        if (differ := new != getattr(before.network.buses, share)[rows]).any():
            for power in "pq":
                net.load.loc[differ, f"const_{part}_{power}_percent"] = 100 * new[differ]
            changed = True
    return changed


def _load_factor(buses: Buses, vm: Floats) -> Floats:
    return 1 + buses.constant_current * (vm - 1) + buses.constant_impedance * (vm**2 - 1)


def _write_units(net: Any, solved: Network, before: Conversion) -> None:
    units, old = solved.generators, before.network.generators
    rows = solved._bus_rows(units.bus)
    # runpp lets an sgen follow the voltage as the loads at its bus do. The scaling undoes that.
    scaling = 1 / _load_factor(before.network.buses, solved.buses.vm)[rows]
    for unit, (kind, index, end) in enumerate(before.units):
        values: dict[str, Any] = {}
        vm = solved.buses.vm[rows[unit]]
        if units.in_service[unit] != old.in_service[unit]:
            values["in_service"] = units.in_service[unit]
        if units.in_service[unit] and solved.buses.kind[rows[unit]] != ISOLATED:
            pg, qg = (SIGNS.get(kind, 1) * power[unit] for power in (units.pg, units.qg))
            if kind in ("ext_grid", "gen", "dcline"):
                values[f"vm_{end}_pu" if end else "vm_pu"] = vm
            if kind == "gen" and pg != old.pg[unit]:
                values |= {"p_mw": pg, "scaling": 1.0}
            if kind in ("sgen", "load", "storage"):
                values |= {"p_mw": pg, "q_mvar": qg, "scaling": scaling[unit]}
        for name, value in values.items():
            net[kind].at[index, name] = value


def _drawn(buses: Buses, vm: Floats) -> Complexes:
    load = (buses.pd + 1j * buses.qd) * _load_factor(buses, vm)
    return np.asarray(load - (buses.p_injected + 1j * buses.q_injected), dtype=np.complex128)


def _write_buses(pandapower: Any, net: Any, solved: Network, before: Conversion) -> None:
    new, old, units = solved.buses, before.network.buses, solved.generators
    power = _drawn(old, new.vm) - _drawn(new, new.vm)
    added = units.in_service & (np.arange(len(units)) >= len(before.units))
    np.add.at(power, solved._bus_rows(units.bus[added]), (units.pg + 1j * units.qg)[added])
    shunt = new.gs - old.gs - 1j * (new.bs - old.bs)
    changed = (np.maximum(abs(power), abs(shunt)) > _NEGLIGIBLE) & (new.kind != ISOLATED)
    if (changed & old.auxiliary).any():
        raise InputError(
            f"The result has a device at bus {old.number[changed & old.auxiliary][0]}, which the "
            "converter added and the pandapower network lacks. Choose a bus of net.bus."
        )
    factor = _load_factor(old, new.vm)
    for row in np.flatnonzero(changed):
        bus, s, y = int(old.number[row]), power[row], shunt[row]
        if abs(s) > _NEGLIGIBLE:
            scaling = 1 / factor[before.grid.fused_with[row]]
            pandapower.create_sgen(net, bus, s.real, s.imag, name=_ADDED, scaling=scaling)
        if abs(y) > _NEGLIGIBLE:
            pandapower.create_shunt(net, bus, q_mvar=y.imag, p_mw=y.real, name=_ADDED)


def _disagreement(pandapower: Any, net: Any, solved: Network) -> Iterator[str]:
    if not run(pandapower, net):
        yield "runpp does not converge on the network with the result written into it."
        return
    gap = np.nan_to_num(abs(net.res_bus.vm_pu[net.bus.index] - solved.buses.vm[: len(net.bus)]))
    if gap.max() > _AGREEMENT:
        yield (
            f"With the result written into the network, runpp finds a voltage at bus "
            f"{net.bus.index[np.argmax(gap)]} that differs from the result's by {gap.max():.2g} "
            "p.u. Check that the net has not changed since it was converted."
        )
