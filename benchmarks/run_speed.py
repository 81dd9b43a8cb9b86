"""Whole searches beside other tools, and two threads beside one."""

from functools import partial

import numpy as np

import opfcore
from benchmarks import harness, peers, workloads
from tests.support.pypower_reference import matpower_case

# The paper's budgets, and the MATPOWER case that each study's network comes from.
RUNS = {"ieee30/cost": (15_000, "case_ieee30"), "ieee118/cost": (210_000, "case118")}
SLOW_EVALUATIONS = 100


def run(name: str, threads: int):
    problem, evaluations = opfcore.study(name).problem, RUNS[name][0]
    return partial(
        opfcore.solve, problem, "c2ode-fr-ecm", evaluations=evaluations, seed=1, threads=threads
    )


def whole_runs() -> str:
    rows = []
    for name, (evaluations, case) in RUNS.items():
        network, problem = matpower_case(case), opfcore.study(name).problem
        count = workloads.rows_for(network)
        _, peer = workloads.peer_batch(network, *workloads.near(network, count))
        script = partial(peers.pymoo_over_pypower, problem, SLOW_EVALUATIONS)
        cost, candidate = script()
        # The script's shunts are susceptances, and some studies' are injections.
        np.testing.assert_allclose(problem.evaluate([candidate]).objective, cost, rtol=1e-3)
        times = max(1, evaluations // (10 * count))
        ours, bare = harness.best_times(run(name, 1), harness.repeated(peer, times), rounds=5)
        ours, bare = ours / evaluations, bare / (times * count)
        slow = harness.best_times(script, rounds=1)[0] / SLOW_EVALUATIONS
        rows.append(
            [
                f"`{name}`",
                f"{evaluations:,}",
                f"{1e6 * ours:.2f}",
                f"{bare / ours:.1f}",
                f"{slow / ours:,.0f}",
            ]
        )
    header = ["Study", "Evaluations", "Per evaluation, µs"]
    header += ["Times as fast as lightsim2grid's bare load flow", "As pymoo's DE over PYPOWER"]
    return harness.table(header, rows)


def two_threads() -> str:
    network = matpower_case("case118")
    pg, vg = workloads.anywhere(network, 10_000)
    batch = partial(opfcore.load_flow_batch, network, pg=pg, vg=vg)
    np.testing.assert_array_equal(batch(threads=1).voltage, batch(threads=2).voltage)
    runs = [run("ieee118/cost", threads) for threads in (1, 2)]
    np.testing.assert_equal(runs[0]().controls, runs[1]().controls)
    work = {
        "10,000 load flows on 118 buses": [partial(batch, threads=count) for count in (1, 2)],
        "One C2oDE run on `ieee118/cost`": runs,
    }
    rows = []
    for label, calls in work.items():
        one, two = harness.best_times(*calls, rounds=5)
        rows.append([label, f"{one:.3f}", f"{two:.3f}", f"{one / two:.2f}"])
    return harness.table(["Work", "One thread, s", "Two threads, s", "Times as fast"], rows)
