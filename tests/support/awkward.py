"""A small network with everything that real ones have and textbook ones lack."""

import numpy as np

import opfcore


def awkward_network():
    """Bus 900 is isolated, generator 5 and branch 8 are off, and branches 2 and 3 are parallel."""
    return opfcore.Network(
        name="awkward",
        base_mva=50,
        buses=opfcore.Buses(
            number=[70, 3, 41, 900, 12, 5],
            kind=[1, 2, 3, 4, 1, 2],
            pd=[30, 10, 5, 99, 45, 12],
            qd=[8, 4, 1, 9, 15, 3],
            gs=[1, 0, 0.5, 0, 0, 0],
            bs=[0, 0, 0, 0, 6, -2],
            va=[0, 0, 10, 0, 0, 0],
            vm_min=0.95,
            vm_max=1.06,
        ),
        generators=opfcore.Generators(
            bus=[3, 41, 3, 41, 5, 900],
            pg=[20, 0, 15, 10, 30, 50],
            vg=[1.02, 1.04, 1.02, 1.04, 1.0, 1.0],
            p_min=[5, 0, 0, 2, 0, 0],
            p_max=[50, 90, 40, 25, 40, 60],
            q_min=[-5, -30, 0, -10, -9, -9],
            q_max=[25, 50, 4, 10, 9, 9],
            in_service=[1, 1, 1, 1, 0, 1],
        ),
        branches=opfcore.Branches(
            from_bus=[41, 41, 70, 3, 3, 12, 5, 41, 900],
            to_bus=[3, 70, 41, 70, 12, 5, 70, 12, 5],
            r=[0.01, 0.02, 0.03, 0.02, 0.001, 0.02, 0.0, 0.01, 0.01],
            x=[0.05, 0.08, 0.1, 0.09, 0.07, 0.06, 0.1, 0.05, 0.05],
            b=[0.02, 0.01, 0.01, 0.02, 0, 0.01, 0, 0, 0],
            ratio=[0, 0, 0, 0, 0.98, 0, 1.01, 0, 0],
            shift=[0, 0, 0, 0, 0, 0, -3, 0, 0],
            rate_a=[30, 0, 25, 40, 45, 0, 35, 10, 10],
            angle_min=[-360, -1, -360, -360, -360, -360, -4, -360, -360],
            angle_max=[1, 2, 360, 360, 2.5, 360, 360, 360, 360],
            in_service=[1, 1, 1, 1, 1, 1, 1, 0, 1],
        ),
        costs=[
            opfcore.PolynomialCost([1e-4, 0.02, 12, 30]),
            opfcore.PiecewiseCost([(0, 10), (30, 400), (60, 1000), (90, 1900)]),
            opfcore.PolynomialCost([18, 0]),
            opfcore.PiecewiseCost([(2, 40), (25, 420)]),
            opfcore.PolynomialCost([1e6]),
            opfcore.PolynomialCost([1e6]),
        ],
    )


def random_network(seed, size):
    """A random tree with a few chords, lightly loaded."""
    rng = np.random.default_rng(seed)
    number = rng.permutation(10 * size)[:size] + 1
    near = np.concatenate([np.arange(1, size), rng.integers(size, size=size // 2)])
    far = np.concatenate([rng.integers(np.arange(1, size)), rng.integers(size, size=size // 2)])
    near, far = near[near != far], far[near != far]
    kind = np.concatenate([[3], rng.choice([1, 1, 2], size - 1)])
    units, count = np.flatnonzero(kind > 1), len(near)
    return opfcore.Network(
        buses=opfcore.Buses(
            number=number,
            kind=kind,
            pd=rng.uniform(0, 8, size),
            qd=rng.uniform(-1, 3, size),
            bs=rng.uniform(-1, 1, size),
        ),
        generators=opfcore.Generators(
            bus=number[units],
            pg=rng.uniform(0, 15, len(units)),
            vg=rng.uniform(0.99, 1.03, len(units)),
            q_min=-50,
            q_max=50,
        ),
        branches=opfcore.Branches(
            from_bus=number[near],
            to_bus=number[far],
            r=rng.uniform(0, 0.03, count),
            x=rng.uniform(0.02, 0.1, count),
            b=rng.uniform(0, 0.02, count),
            ratio=rng.choice([0, 0, 0.98, 1.03], count),
            shift=rng.choice([0, 0, 0, 2], count),
        ),
    )
