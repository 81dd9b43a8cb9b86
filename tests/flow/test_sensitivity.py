"""The sensitivities are those that differences of load flows give."""

import json

import numpy as np
import pytest
from pypower.api import ppoption, runpf

import opfcore
from opfcore.cli import main

STEP = 1e-3


def network_of(study):
    return opfcore.study(study).problem.network


def by_pypower(network):
    solved, converged = runpf(
        opfcore.to_pypower(network), ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11)
    )
    assert converged
    return solved["branch"][:, [13, 15]].sum(), solved["gen"][:, 1]


def by_opfcore(network, **options):
    flow = opfcore.load_flow(network, tolerance=1e-11, **options)
    return flow.loss, flow.pg


def cost_of(curve, mw):
    if isinstance(curve, opfcore.PolynomialCost):
        return np.polyval(curve.coefficients, mw)
    return np.interp(mw, *np.array(curve.points).T)


def assert_matches_differences(network, ranking, solve):
    def figures(bus, power):
        here = network.buses.number == bus
        buses = network.buses.replace(
            p_injected=network.buses.p_injected + here * power.real,
            q_injected=network.buses.q_injected + here * power.imag,
        )
        loss, pg = solve(network.replace(buses=buses))
        return np.array([loss, sum(map(cost_of, network.costs or (), pg))])

    for place in np.linspace(0, len(ranking.bus) - 1, 4).astype(int):
        for direction, unit in ((1 + 0j, "mw"), (1j, "mvar")):
            ends = [figures(ranking.bus[place], sign * STEP * direction) for sign in (1, -1)]
            loss, cost = (ends[0] - ends[1]) / (2 * STEP)
            assert getattr(ranking, f"loss_per_{unit}")[place] == pytest.approx(loss, abs=2e-6)
            if network.costs is not None:
                assert getattr(ranking, f"cost_per_{unit}")[place] == pytest.approx(cost, abs=2e-4)


@pytest.mark.parametrize("study", ["gupta30/cost", "ieee118/cost", "feeder69/dg"])
def test_sensitivities_are_pypowers_differences(study):
    network = network_of(study)
    assert_matches_differences(network, opfcore.rank_dg_sites(network), by_pypower)


def test_shunts_shifts_load_models_switching_and_piecewise_costs_count():
    network = network_of("ieee30/cost")
    network = network.replace(
        buses=network.buses.replace(gs=0.3, bs=0.2, constant_current=0.3, constant_impedance=0.4),
        branches=network.branches.replace(shift=np.arange(41) % 3 - 1),
        generators=network.generators.replace(q_max=[200, 10, 10, 100, 100, 100]),
        costs=[opfcore.PiecewiseCost([(0, 0), (50, 100), (900, 4000)]), *network.costs[1:]],
    )
    assert opfcore.load_flow(network, switch_pv_to_pq=True).switched_buses
    ranking = opfcore.rank_dg_sites(network, switch_pv_to_pq=True)
    assert_matches_differences(network, ranking, lambda n: by_opfcore(n, switch_pv_to_pq=True))


def test_each_island_has_its_own_slack_and_dead_buses_are_left_out():
    network = opfcore.Network(
        buses=opfcore.Buses(number=[7, 3, 9, 4, 5], kind=[3, 1, 3, 1, 4], pd=[0, 10, 0, 30, 0]),
        generators=opfcore.Generators(bus=[7, 9]),
        branches=opfcore.Branches(from_bus=[7, 9, 4], to_bus=[3, 4, 5], r=0.02, x=0.05),
        costs=[opfcore.PolynomialCost([50, 0]), opfcore.PolynomialCost([20, 0])],
    )
    ranking = opfcore.rank_dg_sites(network)
    assert (ranking.best(9), opfcore.rank_dg_sites(network, by="cost").best(9)) == (
        [4, 3],
        [3, 4],
    )
    assert_matches_differences(network, ranking, by_opfcore)


def test_the_thesis_site_is_bus_30_by_loss_and_by_cost():
    study = opfcore.study("gupta30/combined")
    for network in (
        study.problem.network,
        study.problem.audit(study.points["gupta-thesis"]).network,
    ):
        assert [opfcore.rank_dg_sites(network, by=by).best() for by in ("loss", "cost")] == [
            [30]
        ] * 2


def test_the_power_factor_weighs_the_two_sensitivities():
    network = network_of("feeder33/dg")
    for power_factor, weights in ((0, (0, 1)), (0.8, (0.8, 0.6)), (-0.8, (0.8, -0.6))):
        ranking = opfcore.rank_dg_sites(network, power_factor=power_factor)
        change = np.dot(weights, [ranking.loss_per_mw, ranking.loss_per_mvar])
        assert (np.diff(change) >= -1e-12).all()


def test_bad_input_is_refused():
    network = network_of("ieee30/cost")
    heavy = network.replace(buses=network.buses.replace(pd=100 * network.buses.pd))
    for subject, options, message in [
        (network.replace(costs=None), {"by": "cost"}, "no cost curves"),
        (network, {"by": "voltage"}, "loss"),
        (network, {"power_factor": 1.2}, "power_factor"),
        (heavy, {}, "no solution"),
        ("ieee30", {}, "Network"),
    ]:
        with pytest.raises(opfcore.InputError, match=message):
            opfcore.rank_dg_sites(subject, **options)


def test_the_command(capsys):
    assert main(["sites", "gupta30", "--by", "cost", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["bus"][0] == 30
    assert main(["sites", "feeder33"]) == 0
    assert "-0.14719" in capsys.readouterr().out
