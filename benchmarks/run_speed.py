"""Whole searches beside other tools, and two threads beside one."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np

import opfcore
from benchmarks import harness, peers, workloads
from opfcore._support.threads import available_cores
from tests.support.pypower_reference import matpower_case

# The paper's budgets, and the MATPOWER case that each study's network comes from.
RUNS = {"ieee30/cost": (15_000, "case_ieee30"), "ieee118/cost": (210_000, "case118")}
ALGORITHMS = ("c2ode-fr-ecm", "mode", "jaya", "pso")
SLOW_EVALUATIONS = 100
# It ends by itself, should the benchmark be killed.
BUSY_LOOP = "import time\nwhile time.process_time() < 60: sum(range(10**5))"


def run(name: str, threads: int | None, algorithm: str = ALGORITHMS[0]):
    problem, evaluations = opfcore.study(name).problem, RUNS[name][0]
    return partial(
        opfcore.solve, problem, algorithm, evaluations=evaluations, seed=1, threads=threads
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
        runs = [run(name, 1, algorithm) for algorithm in ALGORITHMS]
        bare, *ours = harness.best_times(harness.repeated(peer, times), *runs, rounds=4)
        bare /= times * count
        slow = harness.best_times(script, rounds=1)[0] / SLOW_EVALUATIONS
        for algorithm, each in zip(ALGORITHMS, np.divide(ours, evaluations), strict=True):
            cells = [f"{1e6 * each:.2f}", f"{bare / each:.1f}", f"{slow / each:,.0f}"]
            rows.append([f"`{name}`", f"`{algorithm}`", f"{evaluations:,}", *cells])
    header = ["Study", "Algorithm", "Evaluations", "Per evaluation, µs"]
    header += ["Times as fast as lightsim2grid's bare load flow", "As pymoo's DE over PYPOWER"]
    return harness.table(header, rows)


def sited_devices() -> str:
    calls, rng = {}, np.random.default_rng(1)
    for name in ("ieee30/cost", "facts30/cost"):
        problem = opfcore.study(name).problem
        candidates = rng.uniform(problem.lower, problem.upper, (2000, len(problem.lower)))
        calls[name] = partial(problem.evaluate, candidates, threads=1)
    seconds = harness.best_times(*calls.values(), rounds=40)
    rows = [
        [f"`{name}`", f"{1e6 * each / 2000:.2f}", f"{each / seconds[0]:.2f}"]
        for name, each in zip(calls, seconds, strict=True)
    ]
    return harness.table(["Study", "Per evaluation, µs", "Ratio"], rows)


def busy_cores() -> str:
    """Total times, since the best of several would hide the runs that were held up."""
    rows = []
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, OMP_NUM_THREADS=""))
        for _ in range(available_cores()):
            neighbour = stack.enter_context(subprocess.Popen([sys.executable, "-c", BUSY_LOOP]))
            stack.callback(neighbour.kill)
        for name, rounds in (("ieee30/cost", 30), ("ieee118/cost", 10)):
            calls = [partial(run(name, threads), evaluations=15_000) for threads in (1, None)]
            totals = np.zeros(2)
            calls[0]()
            for turn in np.tile([0, 1, 1, 0], rounds // 2):
                began = time.perf_counter()
                calls[turn]()
                totals[turn] += (time.perf_counter() - began) / rounds
            cells = [f"{totals[0]:.3f}", f"{totals[1]:.3f}", f"{totals[1] / totals[0]:.2f}"]
            rows.append([f"`{name}`", *cells])
    return harness.table(
        ["C2oDE, 15,000 evaluations", "One thread, s", "Default, s", "Ratio"], rows
    )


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
