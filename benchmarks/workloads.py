"""The networks and populations on which load flows are timed."""

import numpy as np

import opfcore
from benchmarks import harness, peers

CASES = ("case_ieee30", "case57", "case118", "case300", "case1354pegase", "case9241pegase")


def near(network: opfcore.Network, rows: int):
    """Outputs within 1% and set points within 0.005 p.u. of the network's own."""
    rng, units = np.random.default_rng(1), network.generators
    shape = (rows, len(units))
    return units.pg * rng.uniform(0.99, 1.01, shape), units.vg + rng.uniform(-0.005, 0.005, shape)


def anywhere(network: opfcore.Network, rows: int):
    """Uniform over every generator's range and its bus's voltage range."""
    rng, units, buses = np.random.default_rng(1), network.generators, network.buses
    shape, at = (rows, len(units)), network._bus_rows(units.bus)
    return (
        rng.uniform(units.p_min, units.p_max, shape),
        rng.uniform(buses.vm_min[at], buses.vm_max[at], shape),
    )


def some_diverging(network: opfcore.Network, rows: int):
    """As ``near``, but one row in 16 has outputs that no load flow can carry."""
    pg, vg = near(network, rows)
    pg[::16] *= 1000
    return pg, vg


def rows_for(network: opfcore.Network) -> int:
    return max(32, 60_000 // len(network.buses) // 16 * 16)


def fastest(calls: dict, expected) -> tuple[str, object]:
    """The fastest of a peer's modes among those that solve what we solve, as we do."""
    solved = np.isfinite(expected)

    def agrees(voltage) -> bool:
        voltage = voltage[..., : expected.shape[-1]]
        return voltage.shape == expected.shape and np.abs(voltage - expected)[solved].max() < 1e-6

    right = {mode: call for mode, call in calls.items() if agrees(call())}
    if not right:
        raise AssertionError("No mode of the peer agrees with opfcore.")
    mode = list(right)[np.argmin(harness.best_times(*right.values(), rounds=2))]
    return mode, right[mode]


def peer_batch(network: opfcore.Network, pg, vg, peer=peers.lightsim_batches) -> tuple[str, object]:
    ours = opfcore.load_flow_batch(network, pg=pg, vg=vg, threads=1)
    return fastest(peer(network, pg, vg), ours.voltage)
