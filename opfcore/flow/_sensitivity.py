"""Rank the buses of a network as sites for DG, by the sensitivity of its loss or cost.

Let x be the unknown angles and log-magnitudes of a solved load flow, and J = dS/dx the Jacobian of
the powers that are scheduled. An injection u at the buses moves the solution by dx = J^-1 u. So for
any quantity f(x), the sensitivities to all injections at once are the solution of

    J^T (df/du) = df/dx,

which costs one factorisation however many buses there are.
"""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from opfcore._support.checks import choice, finite_number, whole_number
from opfcore._support.errors import InputError
from opfcore._support.frames import to_frame
from opfcore._support.html import Columns, card
from opfcore._support.typing import Floats, Ints
from opfcore.flow._flow import Flow
from opfcore.flow._grid import holds_voltage
from opfcore.flow._single import load_flow
from opfcore.network import (
    Cost,
    Network,
    PolynomialCost,
    branch_admittances,
    find_topology,
    require_network,
)

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class SiteRanking:
    """The buses of a network, the best site for DG first. A negative sensitivity is a saving.

    The arrays are in that order. Slack buses, auxiliary buses and dead buses are left out.

    >>> ranking = opfcore.rank_dg_sites(opfcore.study("feeder33/dg").problem.network)
    >>> ranking.best(3), round(float(ranking.loss_per_mw[0]), 3)
    ([18, 17, 16], -0.147)
    """

    #: The bus numbers.
    bus: Ints
    #: The change of the loss in branches for each MW injected, MW/MW.
    loss_per_mw: Floats = field(repr=False)
    #: The same for each MVAr injected, MW/MVAr. It is 0 where a generator holds the voltage.
    loss_per_mvar: Floats = field(repr=False)
    #: The change of the generators' cost for each MW injected, $/MWh. ``None`` without cost curves.
    cost_per_mw: Floats | None = field(repr=False)
    #: The same for each MVAr injected, $/MVArh.
    cost_per_mvar: Floats | None = field(repr=False)

    def best(self, count: int = 1) -> list[int]:
        """The numbers of the first ``count`` buses."""
        numbers: list[int] = self.bus[: whole_number("count", count, 1)].tolist()
        return numbers

    def to_pandas(self) -> "DataFrame":
        """The ranking as a table. Needs the extra ``pandas``."""
        return to_frame({"sites": self._columns()}, "sites")

    def _columns(self) -> Columns:
        return {name: values for name, values in vars(self).items() if values is not None}

    def _repr_html_(self) -> str:
        best = ", ".join(map(str, self.best(5)))
        return card("Sites for DG", {"best buses": best}, {"sites": self._columns()})


def rank_dg_sites(
    network: Network,
    *,
    by: Literal["loss", "cost"] = "loss",
    power_factor: float = 1.0,
    switch_pv_to_pq: bool = False,
) -> SiteRanking:
    """Rank the buses by how much a small generator there would lower the loss or the cost.

    The sensitivities are exact derivatives at the network's load flow, meshed or radial. The slack
    takes up the change, and all other set points stay. For those at an optimum, pass the
    ``network`` of a result. A large unit changes the flows, so its best site may be further down.

    :param by: What to lower.
    :param power_factor: The unit's. Below 1 it also supplies reactive power, and at 0 only that.
        A negative one absorbs it.
    :param switch_pv_to_pq: As in :func:`load_flow`.

    >>> network = opfcore.study("gupta30/combined").problem.network
    >>> opfcore.rank_dg_sites(network, by="cost").best()
    [30]
    """
    require_network(network)
    choice("by", by, ("loss", "cost"))
    active = finite_number("power_factor", power_factor, -1, 1)
    reactive = math.sqrt(1 - active**2) * (-1 if active < 0 else 1)
    if by == "cost" and network.costs is None:
        raise InputError(f"{network.name} has no cost curves. Add them, or rank by the loss.")
    flow = load_flow(network, switch_pv_to_pq=switch_pv_to_pq)
    if not flow.converged:
        raise InputError(
            f"The load flow of {network.name} has no solution, so it has no sensitivities. "
            + " ".join(flow.notes)
        )
    loss, cost = _sensitivities(flow)
    chosen = loss if by == "loss" else cost
    topology = network._derived(find_topology)
    rows = np.flatnonzero(topology.live_bus & ~topology.reference & ~network.buses.auxiliary)
    rows = rows[
        np.argsort(abs(active) * chosen[0, rows] + reactive * chosen[1, rows], kind="stable")
    ]
    priced = network.costs is not None
    return SiteRanking(
        bus=network.buses.number[rows],
        loss_per_mw=loss[0, rows],
        loss_per_mvar=loss[1, rows],
        cost_per_mw=cost[0, rows] if priced else None,
        cost_per_mvar=cost[1, rows] if priced else None,
    )


def _sensitivities(flow: Flow) -> tuple[Floats, Floats]:
    """Of the loss and of the cost. Each has a row for P and one for Q, and a column per bus."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    network, size = flow.network, len(flow.bus)
    topology = network._derived(find_topology)
    into_branches = _branch_derivatives(flow)
    local = sparse.hstack([sparse.csr_array((size, size)), sparse.diags_array(_load_slopes(flow))])
    drawn: Any = (into_branches + local).tocsr()

    controlled = holds_voltage(network) & ~np.isin(flow.bus, flow.switched_buses)
    unknown = np.flatnonzero(np.array([~topology.reference, ~controlled]) & topology.live_bus)
    price = np.zeros(size)
    for row, cost in enumerate(network.costs or ()):
        if topology.slack[row]:
            price[topology.generator_row[row]] = _marginal(cost, flow.pg[row])
    gradients = np.array([np.ones(size) @ into_branches.real, price @ drawn.real])

    found = np.zeros((2, 2 * size))
    if len(unknown):
        jacobian = sparse.vstack([drawn.real, drawn.imag], format="csr")[unknown][:, unknown]
        found[:, unknown] = splu(jacobian.T.tocsc()).solve(gradients[:, unknown].T).T
    return found[0].reshape(2, size), found[1].reshape(2, size)


def _branch_derivatives(flow: Flow) -> Any:
    """Of the power that leaves each bus through branches, by all angles and log-magnitudes, p.u."""
    from scipy import sparse

    network, voltage = flow.network, flow.voltage
    topology = network._derived(find_topology)
    near, far = topology.from_row[topology.live_branch], topology.to_row[topology.live_branch]
    rows, columns = np.r_[near, near, far, far], np.r_[near, far, near, far]
    admittance = branch_admittances(network)[topology.live_branch].T.ravel()
    powers = voltage[rows] * (admittance * voltage[columns]).conj()
    terms: Any = sparse.csr_array((powers, (rows, columns)), shape=(len(voltage),) * 2)
    own = sparse.diags_array(terms.sum(axis=1))
    return sparse.hstack([1j * (own - terms), own + terms], format="csr")


def _load_slopes(flow: Flow) -> Any:
    """Of the power that each bus's shunt and load draw, by its log-magnitude, p.u."""
    buses, vm = flow.network.buses, flow.vm
    growth = buses.constant_current * vm + 2 * buses.constant_impedance * vm**2
    slopes = 2 * vm**2 * (buses.gs - 1j * buses.bs) + growth * (buses.pd + 1j * buses.qd)
    return slopes / flow.network.base_mva


def _marginal(cost: Cost, mw: float) -> float:
    """In $/MWh. At a corner it is that of the piece below, since DG lowers the output."""
    if isinstance(cost, PolynomialCost):
        return float(np.polyval(np.polyder(cost.coefficients or (0.0,)), mw))
    outputs, costs = np.array(cost.points).T
    piece = np.clip(np.searchsorted(outputs, mw) - 1, 0, len(outputs) - 2)
    return float((np.diff(costs) / np.diff(outputs))[piece])
