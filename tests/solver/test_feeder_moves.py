"""The compiled moves keep plans valid, and descend on the estimate as its twin defines it."""

import numpy as np
import pytest

import opfcore
from opfcore.solver._feeder.local import LocalSearch
from opfcore.solver._feeder.views import Plans
from tests.support.feeders import (
    estimated_loss,
    is_radial,
    radial_configurations,
    random_feeder,
    uniform_candidates,
)


def moves_and_plans(problem, free=None):
    rng, view = np.random.default_rng(1), Plans(problem)
    moves = LocalSearch(problem, free or slice(0, len(problem.lower)), rng).moves
    return rng, view, moves, view.from_whole(uniform_candidates(problem, 10))


@pytest.mark.parametrize("seed", range(4))
def test_moves_keep_plans_radial_and_within_what_is_allowed(seed):
    network = random_feeder(seed, buses=20, ties=5, substations=2, devices=True)
    switches = [*range(1, 19, 2), *range(19, 24)]
    problem = opfcore.FeederProblem(
        network,
        switches=switches,
        dg_units=3,
        dg_mw=(0.1, 1),
        dg_buses=network.buses.number[network.buses.kind == 1][::2],
        dg_total_mw=1.2,
        dg_power_factor=(0.8, 1) if seed % 2 else 1,
    )
    rng, view, moves, plans = moves_and_plans(problem)
    for _ in range(5):
        children = moves.offspring(rng, plans, 1, plans, jumps=2, settling=0.5)
        plans = moves.neighbours(rng, children, 1)
        for plan in (*children, *plans):
            opened = problem._model.graph.branch[plan[:5].astype(int)] + 1
            assert is_radial(network, opened)
            assert set(opened) <= set(switches)
            assert ((view.lower <= plan) & (plan <= view.upper)).all()
            assert plan[8:11].sum() <= 1.2 + 1e-12


def test_moves_keep_devices_on_their_sizes_and_under_their_cap():
    problem = opfcore.FeederProblem(
        random_feeder(1, buses=20, ties=0),
        controls=[
            opfcore.controls.Tap(3, 0.9, 1.1, step=0.0125),
            opfcore.controls.Capacitor("any", 0.15, 2.1, step=0.15, count=3),
            opfcore.controls.SVC("any", sizes=[-1, 0.1, 0.2, 3]),
        ],
        limits=[opfcore.limits.Total("capacitor", upper=1.5)],
    )
    rng, _, moves, plans = moves_and_plans(problem)
    children = moves.offspring(rng, plans, 30, plans, jumps=2, settling=0.5)
    plans = np.vstack([children, moves.neighbours(rng, children, 1)])
    steps = np.hstack([(plans[:, :1] - 0.9) / 0.0125, plans[:, 4:7] / 0.15])
    assert steps == pytest.approx(steps.round())
    assert ((problem.lower <= plans) & (plans <= problem.upper)).all()
    assert plans[:, 4:7].sum(axis=1).max() == pytest.approx(1.5)
    assert set(plans[:, 8]) == {-1, 0.1, 0.2, 3}


def test_what_is_not_free_does_not_move():
    problem = opfcore.study("feeder33/joint").problem
    for free, held in [(slice(0, 5), slice(5, 11)), (slice(5, 11), slice(0, 5))]:
        rng, _, moves, plans = moves_and_plans(problem, free)
        children = moves.offspring(rng, plans[:1], 50, plans, jumps=3, settling=0.5)
        children = moves.neighbours(rng, children, 2)
        assert (children[:, held] == plans[0, held]).all()
        assert (children[:, free] != plans[0, free]).any(axis=0).all()


def test_local_moves_reach_every_radial_configuration():
    problem = opfcore.FeederProblem(random_feeder(2, buses=9, ties=3))
    rng, _, moves, plans = moves_and_plans(problem)
    seen, plans = set(), np.repeat(plans, 30, axis=0)
    for _ in range(60):
        plans = moves.neighbours(rng, plans, 1)
        seen |= set(map(tuple, np.sort(plans.astype(int) + 1).tolist()))
    assert seen == radial_configurations(problem.network)


def test_settling_ends_where_no_branch_exchange_lowers_the_estimate():
    """Three in ten settle on the true loads. Few plans are minima by chance."""
    network = random_feeder(3, buses=12, ties=3)
    loss = {
        opened: estimated_loss(network, {"open_branches": opened, "dg": []})
        for opened in radial_configurations(network)
    }
    rng, _, moves, plans = moves_and_plans(opfcore.FeederProblem(network))

    def share_of_minima(settling):
        children = moves.offspring(rng, plans, 10, plans, jumps=3, settling=settling)
        return np.mean(
            [
                all(loss[own] <= loss[other] for other in loss if len({*own, *other}) == 4)
                for own in map(tuple, np.sort(children.astype(int) + 1).tolist())
            ]
        )

    assert share_of_minima(0) < 0.1 < 0.5 < share_of_minima(1)


def test_settling_gives_a_unit_the_site_and_size_that_are_best_by_the_estimate():
    network = random_feeder(5, buses=12, ties=0)
    problem = opfcore.FeederProblem(network, dg_units=1)
    best = []
    for bus in network.buses.number[network.buses.kind == 1]:
        losses = [
            estimated_loss(network, {"open_branches": [], "dg": [[bus, mw]]}) for mw in range(3)
        ]
        parabola = np.polyfit(range(3), losses, 2)
        mw = -parabola[1] / parabola[0] / 2
        best.append((np.polyval(parabola, mw), bus, mw))
    rng, view, moves, plans = moves_and_plans(problem)
    children = moves.offspring(rng, plans, 10, plans, jumps=1, settling=1)
    units = np.array([view.decode(child)["dg"][0] for child in children])
    assert np.isclose(units, min(best)[1:], rtol=1e-9).all(axis=1).mean() > 0.2
