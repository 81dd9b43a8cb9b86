"""Feeder evaluations against power-grid-model's batch load flow, on one thread.

The peer keeps the feeder's own topology and changes only the DG, which is its best case. Each of
our candidates has its own topology as well, and is decoded and scored. Times are medians of
processor time, and the contenders take turns.
"""

from collections.abc import Callable
from functools import partial
from time import process_time
from timeit import timeit

import numpy as np
import power_grid_model as pgm

import opfcore
from benchmarks import harness

ROWS = 2000
ROUNDS = 9
TOLERANCE = 1e-8
# The linear methods do not iterate, and so cannot reach the tolerance.
METHODS = ("iterative_current", "newton_raphson")


def table(kind, component, shape, **columns):
    array = pgm.initialize_array(kind, component, shape)
    for name, values in columns.items():
        array[name] = values
    return array


def peer_model(network):
    """The closed branches only, one load per bus, and a source that is stiff enough to agree."""
    buses, branches = network.buses, network.branches
    count, closed = len(buses), branches.in_service
    ohms = buses.base_kv[0] ** 2 / network.base_mva
    node = np.arange(count)
    rows = np.searchsorted(buses.number, [branches.from_bus[closed], branches.to_bus[closed]])
    make = partial(table, "input")
    return pgm.PowerGridModel(
        {
            "node": make("node", count, id=node, u_rated=1e3 * buses.base_kv),
            "sym_load": make(
                "sym_load", count, id=count + node, node=node, status=1, type=0,
                p_specified=1e6 * buses.pd, q_specified=1e6 * buses.qd,
            ),
            "line": make(
                "line", count - 1, id=2 * count + node[1:], from_node=rows[0], to_node=rows[1],
                from_status=1, to_status=1, r1=ohms * branches.r[closed],
                x1=ohms * branches.x[closed], c1=0, tan1=0,
            ),
            "source": make("source", 1, id=2 * count, node=0, status=1, u_ref=1, sk=1e20),
        }
    )  # fmt: skip


def peer_calls(problem, candidates) -> dict[str, Callable[[], np.ndarray]]:
    """Each method with columnar input and output, asked for voltage magnitudes and no more."""
    buses = problem.network.buses
    units = np.array([problem.decode(candidate)["dg"] for candidate in candidates])
    rows = np.searchsorted(buses.number, units[..., 0])
    at_bus = (units[:, None, :, 1] * (rows[:, :, None] == rows[:, None, :])).sum(axis=2)
    update = {
        "sym_load": {
            "id": (len(buses) + rows).astype(np.int32),
            "p_specified": 1e6 * (buses.pd[rows] - at_bus),
        }
    }
    model = peer_model(problem.network)

    def call(method):
        return model.calculate_power_flow(
            update_data=update,
            calculation_method=method,
            error_tolerance=TOLERANCE,
            max_iterations=100,
            threading=-1,
            output_component_types={"node": ["u_pu"]},
        )["node"]["u_pu"]

    return {method: partial(call, method) for method in METHODS}


def populations(problem, rng):
    """The same random units on the feeder's own topology, near it, and anywhere."""
    anywhere = rng.uniform(problem.lower, problem.upper, (ROWS, len(problem.lower)))
    loops = len(problem.lower) - 2 * problem.dg_units
    own, near = anywhere.copy(), anywhere.copy()
    own[:, :loops] = problem.nominal[:loops]
    near[:, :loops] = own[:, :loops] + rng.integers(-1, 2, (ROWS, loops))
    return own, {"each open switch moved by up to one": near, "uniform over the box": anywhere}


def compare(name):
    problem = opfcore.study(f"{name}/joint").problem
    own, changing = populations(problem, np.random.default_rng(1))
    peers = peer_calls(problem, own)
    for call in peers.values():
        np.testing.assert_allclose(call(), abs(problem.voltages(own)), rtol=0, atol=2 * TOLERANCE)
    ours = [partial(problem.evaluate, rows, threads=1) for rows in changing.values()]
    calls = [*peers.values(), *ours]
    rounds = [[timeit(call, timer=process_time, number=1) for call in calls] for _ in range(ROUNDS)]
    times = 1e6 / ROWS * np.median(rounds, axis=0)
    peer = times[: len(peers)].min()
    for label, call, micros in zip(changing, ours, times[len(peers) :], strict=True):
        failing = np.isinf(call().objective).mean()
        yield (
            len(problem.network.buses), label, f"{failing:.0%}", f"{micros:.2f}",
            f"{peer:.1f} (`{METHODS[times[: len(peers)].argmin()]}`)", f"{peer / micros:.1f}",
        )  # fmt: skip


def feeders() -> str:
    header = [
        "Buses", "Topologies", "Without a load flow", "opfcore, µs",
        "power-grid-model, fixed topology, µs", "Times as fast",
    ]  # fmt: skip
    rows = [row for name in ("feeder33", "feeder119") for row in compare(name)]
    return harness.table(header, rows)
