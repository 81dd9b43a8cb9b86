"""Load flows, single and batched, beside lightsim2grid and PYPOWER."""

import os
from functools import partial
from unittest.mock import patch

import opfcore
from benchmarks import harness, peers, workloads
from opfcore._core.cpu import supported_instruction_sets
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
    builds = supported_instruction_sets()[::-1]
    rows = []
    for label, (draw, cases) in POPULATIONS.items():
        for network in map(matpower_case, cases):
            count = workloads.rows_for(network)
            pg, vg = draw(network, count)
            mode, peer = workloads.peer_batch(network, pg, vg)
            ours = [partial(batch_on, build, network, pg, vg) for build in builds]
            for call in ours:
                call()
            theirs, *times = (1e6 * t / count for t in harness.best_times(peer, *ours, rounds=7))
            ratios = [f"{theirs / time:.1f}" for time in times]
            rows.append(
                [label, len(network.buses), f"{times[0]:.2f}", f"{theirs:.0f} ({mode})", *ratios]
            )
    header = ["Population", "Buses", "opfcore, µs", "lightsim2grid, µs"]
    return harness.table([*header, *(f"Times as fast, {build}" for build in builds)], rows)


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
