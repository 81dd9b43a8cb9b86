"""Load flows, single and batched, beside lightsim2grid, p3s and PYPOWER."""

import os
from functools import partial
from unittest.mock import patch

import numpy as np

import opfcore
from benchmarks import harness, peers, workloads
from opfcore._support.simd import usable_builds
from tests.support.pypower_reference import matpower_case

POPULATIONS = {
    "near": (workloads.near, workloads.CASES),
    "whole box": (workloads.anywhere, workloads.CASES[:3]),
    "some diverge": (workloads.some_diverging, workloads.CASES[:3]),
}


def batch_on(build, network, pg, vg):
    with patch.dict(os.environ, OPFCORE_SIMD=build):
        return opfcore.load_flow_batch(network, pg=pg, vg=vg, threads=1)


def batches() -> str:
    builds = usable_builds()[::-1]
    rows = []
    for label, (draw, cases) in POPULATIONS.items():
        for network in map(matpower_case, cases):
            count = workloads.rows_for(network)
            pg, vg = draw(network, count)
            # The peers get an eighth of the rows, so that the calls last more alike.
            few = max(16, count // 8 // 16 * 16)
            mode, lightsim = workloads.peer_batch(network, pg[:few], vg[:few])
            _, p3s = workloads.peer_batch(network, pg[:few], vg[:few], peers.p3s_batches)
            ours = [partial(batch_on, build, network, pg, vg) for build in builds]
            seconds = 1e6 * np.array(harness.best_times(lightsim, p3s, *ours, rounds=7))
            theirs, times = seconds[:2] / few, seconds[2:] / count
            cells = [f"{times[0]:.2f}", f"{theirs[0]:.0f} ({mode})", f"{theirs[1]:.0f}"]
            ratios = [f"{theirs.min() / time:.1f}" for time in times]
            rows.append([label, len(network.buses), *cells, *ratios])
    header = ["Population", "Buses", "opfcore, µs", "lightsim2grid, µs", "p3s, µs"]
    return harness.table([*header, *(f"Times as fast, {build}" for build in builds)], rows)


def outages() -> str:
    rows = []
    for network in map(matpower_case, ("case_ieee30", "case118")):
        numbers = np.arange(1, len(network.branches) + 1)
        ours = partial(opfcore.load_flow_batch, network, outage=numbers, threads=1)
        mode, peer = workloads.fastest(peers.lightsim_outages(network), ours().voltage)
        mine, theirs = harness.best_times(ours, peer, rounds=30)
        cells = [f"{1e3 * mine:.2f}", f"{1e3 * theirs:.1f} ({mode})", f"{theirs / mine:.1f}"]
        rows.append([len(network.buses), ours().converged.sum(), *cells])
    header = ["Buses", "Outages solved", "opfcore, ms", "lightsim2grid, ms", "Times as fast"]
    return harness.table(header, rows)


def singles() -> str:
    rows = []
    for network in map(matpower_case, workloads.CASES):
        mode, peer = workloads.fastest(
            peers.lightsim_flows(network), opfcore.load_flow(network).voltage
        )
        ours, theirs = harness.best_times(
            partial(opfcore.load_flow, network), peer, rounds=5 + 30_000 // len(network.buses)
        )
        first, slow = harness.best_times(
            lambda network=network: opfcore.load_flow(network.replace()),
            peers.pypower_flow(network),
            rounds=3,
        )
        rows.append(
            [
                len(network.buses),
                f"{1e6 * ours:.0f}",
                f"{1e6 * theirs:.0f} ({mode})",
                f"{theirs / ours:.1f}",
                f"{1e6 * slow:,.0f}",
                f"{1e3 * first:.1f}",
                f"{first / theirs:.1f}",
            ]
        )
    header = ["Buses", "opfcore, µs", "lightsim2grid, µs", "Times as fast", "PYPOWER, µs"]
    return harness.table([*header, "With preparation, ms", "The same in their load flows"], rows)
