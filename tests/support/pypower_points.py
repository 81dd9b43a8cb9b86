"""Check an optimal power flow's controls with PYPOWER, sharing no arithmetic with opfcore."""

import numpy as np
from pypower import idx_brch as br
from pypower import idx_bus as bs
from pypower import idx_gen as gn
from pypower.api import totcost

import opfcore
from opfcore.controls import DG, PhaseShift, Shunt, Tap
from tests.support.pypower_reference import run_pypower


def case_at(problem, controls):
    """PYPOWER's tables with the controls typed in."""
    case = opfcore.to_pypower(problem.network)
    bus, gen, branch = case["bus"], case["gen"], case["branch"]
    row_of = {int(number): row for row, number in enumerate(bus[:, bs.BUS_I])}
    gen[:, gn.PG], gen[:, gn.VG] = controls["pg"], controls["vg"]

    def settings(kind, key):
        devices = [control for control in problem.controls if isinstance(control, kind)]
        return zip(devices, controls.get(key, []), strict=True)

    for tap, ratio in settings(Tap, "tap"):
        branch[tap.branch - 1, br.TAP] = ratio
    for shifter, degrees in settings(PhaseShift, "shift"):
        branch[shifter.branch - 1, br.SHIFT] = degrees
    for shunt, mvar in settings(Shunt, "shunt"):
        column, sign = (bs.BS, 1) if shunt.model == "susceptance" else (bs.QD, -1)
        bus[row_of[shunt.bus], column] += sign * mvar
    for unit, (number, mw) in settings(DG, "dg"):
        bus[row_of[number], [bs.PD, bs.QD]] -= mw, mw * np.tan(np.arccos(unit.power_factor))
    return case


def solved(case, outage=None):
    if outage is not None:
        case = {**case, "branch": case["branch"].copy()}
        case["branch"][outage - 1, br.BR_STATUS] = 0
    solution = run_pypower(case, tolerance=1e-11, iterations=30)
    assert solution is not None
    return solution


def fuel_cost(solution):
    live = solution["gen"][:, gn.GEN_STATUS] > 0
    return totcost(solution["gencost"], solution["gen"][:, gn.PG])[live].sum()


def loss(solution):
    return solution["branch"][:, [br.PF, br.PT]].sum()


def branch_mva(solution):
    """The apparent power at the more loaded end of each branch."""
    flows = solution["branch"]
    return np.hypot(flows[:, [br.PF, br.PT]], flows[:, [br.QF, br.QT]]).max(axis=1)


def worst_excesses(solution, *, rating=br.RATE_A, overload=1.0, voltage_margin=0.0):
    """By kind, how far the worst limit is broken in p.u., or 0."""
    bus, branch, base = solution["bus"], solution["branch"], solution["baseMVA"]
    gen = solution["gen"][solution["gen"][:, gn.GEN_STATUS] > 0]
    mva = overload * np.where(branch[:, rating] > 0, branch[:, rating], branch[:, br.RATE_A])

    def outside(table, value, lower, upper):
        return np.maximum(table[:, lower] - table[:, value], table[:, value] - table[:, upper])

    excesses = {
        "voltage": outside(bus, bs.VM, bs.VMIN, bs.VMAX) - voltage_margin,
        "p": outside(gen, gn.PG, gn.PMIN, gn.PMAX) / base,
        "q": outside(gen, gn.QG, gn.QMIN, gn.QMAX) / base,
        "flow": (branch_mva(solution) - mva)[mva > 0] / base,
    }
    return {kind: values.max(initial=0) for kind, values in excesses.items()}


def confirm(problem, result):
    """Assert that the intact network is feasible, with the reported figures. Returns its tables."""
    solution = solved(case_at(problem, result.controls))
    assert result.feasible
    assert max(worst_excesses(solution).values()) <= 1e-6
    np.testing.assert_allclose(result.terms["cost"], fuel_cost(solution), rtol=1e-8)
    np.testing.assert_allclose(result.terms["loss"], loss(solution), rtol=1e-6)
    np.testing.assert_allclose(result.network.buses.vm, solution["bus"][:, bs.VM], atol=1e-8)
    return solution
