"""The tools that opfcore is measured against, each with every setting that might be its best."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from lightsim2grid import lightsim2grid_cpp as lightsim
from lightsim2grid.network import init_from_matpower
from p3s import nr_klu
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pypower.api import ext2int, makeYbus, ppoption, runpf, totcost

import opfcore

TOLERANCE = 1e-8
MOST_ITERATIONS = 40
_KLU, _POLICY = lightsim.AlgorithmType.NRSing_KLU, lightsim.RefactorPolicyType
#: The algorithm, and for Newton's method when it factorises again.
LIGHTSIM_MODES = {
    "Newton": (_KLU, _POLICY.AlwaysRefactor),
    "Newton, reused factors": (_KLU, _POLICY.EveryN),
    "chord": (_KLU, _POLICY.Chord),
    "fast decoupled XB": (lightsim.AlgorithmType.FDPF_XB_KLU, None),
    "fast decoupled BX": (lightsim.AlgorithmType.FDPF_BX_KLU, None),
}


def _grid(network: opfcore.Network, algorithm):
    # It divides by the base voltage.
    case = opfcore.to_pypower(network.replace(buses=network.buses.replace(base_kv=100)))
    with warnings.catch_warnings(action="ignore"):
        grid = init_from_matpower(case)
    grid.change_algorithm(algorithm)
    return grid


def _with_policy(config, policy):
    scaling, _, *rest = config.int_params
    config.int_params = [scaling, int(policy), *rest]
    return config


def lightsim_batches(network: opfcore.Network, pg, vg) -> dict[str, Callable[[], np.ndarray]]:
    """By mode, a call that solves the batch from the network's solution. A failed row is 0."""
    start = opfcore.load_flow(network).voltage

    def run(sweep):
        sweep.modify_gen_p(pg)
        sweep.modify_gen_v(vg)
        sweep.compute(start.copy(), MOST_ITERATIONS, TOLERANCE * network.base_mva)
        return sweep.get_voltages()

    calls = {}
    for mode, (algorithm, policy) in LIGHTSIM_MODES.items():
        sweep = lightsim.InjectionSweepCPP(_grid(network, algorithm))
        sweep.change_algorithm(algorithm)
        if policy is not None:
            sweep.set_algo_config(_with_policy(sweep.get_algo_config(), policy))
        calls[mode] = partial(run, sweep)
    return calls


def p3s_batches(network: opfcore.Network, pg, vg) -> dict[str, Callable[[], np.ndarray]]:
    """As ``lightsim_batches``. Its inputs are made beforehand, and that is not timed."""
    case, buses = ext2int(opfcore.to_pypower(network)), network.buses
    matrix = makeYbus(case["baseMVA"], case["bus"], case["branch"])[0].tocsr()
    matrix.sort_indices()
    pv, pq = (np.flatnonzero(buses.kind == kind).astype(np.int32) for kind in (2, 1))
    solver = nr_klu.Solver(matrix.indptr, matrix.indices, matrix.data, pv, pq)
    at = network._bus_rows(network.generators.bus)
    power = np.tile(-(buses.pd + 1j * buses.qd)[:, None], len(pg))
    np.add.at(power, at, pg.T)
    start = np.tile(opfcore.load_flow(network).voltage[:, None], len(pg))
    start[at] *= vg.T / np.abs(start[at])
    solve = partial(
        solver.solve_batch, power / network.base_mva, start, MOST_ITERATIONS, TOLERANCE, 1
    )
    return {
        "Newton": lambda: solve(line_search=False)["V"].T,
        "damped Newton": lambda: solve(line_search=True)["V"].T,
    }


def lightsim_outages(network: opfcore.Network) -> dict[str, Callable[[], np.ndarray]]:
    """By mode, a call that solves every single outage, in the order of the network's branches."""
    start, branches = opfcore.load_flow(network).voltage, network.branches
    # It numbers the lines first, and then the transformers.
    place = np.argsort(np.argsort((branches.ratio != 0) | (branches.shift != 0), kind="stable"))

    def run(analysis):
        analysis.compute(start.copy(), MOST_ITERATIONS, TOLERANCE * network.base_mva)
        return analysis.get_voltages()[place, : len(start)]

    calls = {}
    for mode, (algorithm, policy) in LIGHTSIM_MODES.items():
        analysis = lightsim.ContingencyAnalysisCPP(_grid(network, algorithm))
        analysis.change_algorithm(algorithm)
        if policy is not None:
            analysis.set_algo_config(_with_policy(analysis.get_algo_config(), policy))
        analysis.add_all_n1()
        calls[mode] = partial(run, analysis)
    return calls


def lightsim_flows(network: opfcore.Network) -> dict[str, Callable[[], np.ndarray]]:
    """By mode, a call that solves the network from the voltages in its bus table."""
    start = network.buses.vm * np.exp(1j * np.radians(network.buses.va))

    def run(grid):
        return grid.ac_pf(start.copy(), MOST_ITERATIONS, TOLERANCE * network.base_mva)

    calls = {}
    for mode, (algorithm, policy) in LIGHTSIM_MODES.items():
        grid = _grid(network, algorithm)
        if policy is not None:
            grid.set_ac_algo_config(_with_policy(grid.get_ac_algo_config(), policy))
        grid.deactivate_result_computation()
        run(grid)
        grid.unset_changes()
        calls[mode] = partial(run, grid)
    return calls


def pypower_flow(network: opfcore.Network) -> Callable[[], object]:
    case = opfcore.to_pypower(network)
    return partial(_quiet_runpf, case)


def _quiet_runpf(case):
    with warnings.catch_warnings(action="ignore"):
        return runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))


class _PypowerCost(ElementwiseProblem):
    """A fuel-cost study as people script it today: one PYPOWER load flow per candidate."""

    def __init__(self, problem: opfcore.OptimalPowerFlow):
        super().__init__(
            n_var=len(problem.lower), n_ieq_constr=1, xl=problem.lower, xu=problem.upper
        )
        self.case = opfcore.to_pypower(problem.network)
        self.bs = self.case["bus"][:, 5].copy()
        self.problem = problem
        taps = [each for each in problem.controls if isinstance(each, opfcore.controls.Tap)]
        shunts = [each for each in problem.controls if isinstance(each, opfcore.controls.Shunt)]
        self.tap_rows = [tap.branch - 1 for tap in taps]
        self.shunt_rows = problem.network._bus_rows(np.array([shunt.bus for shunt in shunts]))

    def _evaluate(self, x, out, *args, **kwargs):
        case, controls = self.case, self.problem.decode(x)
        case["gen"][:, 1], case["gen"][:, 5] = controls["pg"], controls["vg"]
        case["branch"][self.tap_rows, 8] = controls["tap"]
        case["bus"][self.shunt_rows, 5] = self.bs[self.shunt_rows] + controls["shunt"]
        solved, _ = _quiet_runpf(case)
        bus, gen = solved["bus"], solved["gen"]
        out["F"] = totcost(case["gencost"], gen[:, 1]).sum()
        out["G"] = max((bus[:, 7] - bus[:, 11]).max(), (gen[:, 2] - gen[:, 3]).max() / 100)


def pymoo_over_pypower(problem: opfcore.OptimalPowerFlow, evaluations: int):
    """The best candidate's objective and the candidate."""
    found = minimize(
        _PypowerCost(problem), DE(pop_size=50), ("n_eval", evaluations), seed=1,
        return_least_infeasible=True,
    )  # fmt: skip
    return found.F[0], found.X
