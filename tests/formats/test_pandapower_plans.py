"""Plans and dispatches for pandapower networks, carried out in pandapower and judged by runpp."""

import copy
import functools
import itertools

import numpy as np
import pytest

import opfcore
from opfcore.controls import Shunt, Tap

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pandapower")


@functools.cache
def _bundled(name):
    return getattr(networks, name)()


def bundled(name):
    return copy.deepcopy(_bundled(name))


def loss_kw(net):
    pp.runpp(net, numba=False)
    return -1000 * net.res_bus.p_mw.sum()


def plan(net, **options):
    problem = opfcore.FeederProblem(opfcore.from_pandapower(net), **options)
    return opfcore.solve(problem, seed=1, threads=1, evaluations=2000)


def changed(net, planned, table, name):
    return net[table].index[net[table][name] != planned[table][name]].tolist()


def test_a_plan_operates_only_the_switches_that_exist():
    net = bundled("create_cigre_network_mv")
    result = plan(net)
    assert result.objective == pytest.approx(303.58, abs=0.005)
    assert changed(net, opfcore.to_pandapower(result, net), "line", "in_service") == []


def with_ties(how, *, sectionalised):
    """The 33-bus feeder, with its five ties opened by switches."""
    net = bundled("case33bw")
    for line in net.line.index:
        tie, (near, far) = not net.line.in_service[line], net.line.loc[line, ["from_bus", "to_bus"]]
        net.line.at[line, "in_service"] = True
        if not (tie or sectionalised):
            continue
        if how == "bus switch":
            end = net.line.at[line, "to_bus"] = pp.create_bus(net, 12.66)
            pp.create_switch(net, end, far, "b", closed=not tie)
        else:
            pp.create_switch(net, far, line, "l", closed=not tie)
            pp.create_switch(net, near, line, "l", closed=not tie or how == "one end")
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.9, 1.1
    return net


@pytest.mark.parametrize("how", ["one end", "both ends", "bus switch"])
def test_every_kind_of_switch_is_opened_and_closed(how):
    net = with_ties(how, sectionalised=True)
    result = plan(net)
    planned = opfcore.to_pandapower(result, net)
    assert result.objective == pytest.approx(139.55, abs=0.005)
    assert loss_kw(planned) == pytest.approx(result.objective, abs=1e-3)
    assert planned.line.in_service.all()


@pytest.mark.parametrize("how", ["one end", "both ends", "bus switch"])
def test_a_table_of_open_points_alone_leaves_every_line_switchable(how):
    net = with_ties(how, sectionalised=False)
    with pytest.warns(opfcore.OpfcoreWarning, match="only the open points"):
        result = plan(net)
    assert loss_kw(opfcore.to_pandapower(result, net)) == pytest.approx(139.55, abs=0.005)


@pytest.fixture
def ring():
    """Two transformers feed a ring of long cables. Most switches are at one end only."""
    net = pp.create_empty_network()
    pp.create_buses(net, 7, [110] + [20] * 6, index=[50, 11, 12, 13, 14, 15, 16])
    pp.create_ext_grid(net, 50, 1.03)
    for index, bus in ((4, 11), (2, 15)):
        pp.create_transformer(net, 50, bus, "25 MVA 110/20 kV", index=index, tap_pos=-1)
    cable = "NA2XS2Y 1x185 RM/25 12/20 kV"
    pp.create_lines(
        net, [11, 12, 13, 14], [12, 13, 14, 16], [3, 9, 4, 6], cable, index=[9, 7, 5, 3]
    )
    pp.create_loads(net, [12, 13, 14], [1, 0.5, 3], [0.3, 0.1, 0.8])
    pp.create_switch(net, 50, 4, "t", index=20)
    pp.create_switch(net, 12, 9, "l", index=21)
    pp.create_switch(net, 12, 7, "l", index=22)
    pp.create_switches(net, [13, 14], [5, 5], "l", index=[23, 24])
    # Bus 16 lies dead between two open switches.
    pp.create_switch(net, 16, 3, "l", closed=False, index=25)
    pp.create_switch(net, 16, 15, "b", closed=False, index=26)
    return net


def test_every_radial_state_agrees_with_runpp(ring):
    network = opfcore.from_pandapower(ring)
    switches = np.flatnonzero(network.branches.switchable) + 1
    assert [network.branches.labels[k - 1] for k in switches] == [
        "line 5",
        "switch 25 of line 3",
        "switch 20 of trafo 4",
        "switch 21 of line 9",
        "switch 22 of line 7",
        "switch 26",
    ]
    problem = opfcore.FeederProblem(network, voltage_limits=(0.5, 1.5))
    for opened in switches.tolist():
        audit = problem.audit({"open_branches": [opened]})
        planned = opfcore.to_pandapower(audit, ring)
        assert audit.feasible
        assert loss_kw(planned) == pytest.approx(audit.objective, rel=2e-5)
        assert planned.res_bus.vm_pu.tolist() == pytest.approx(audit.network.buses.vm[:7], abs=1e-6)
        assert planned.line.in_service.all()


def test_a_line_out_of_service_stays_out(ring):
    ring.line.at[5, "in_service"] = False
    assert not opfcore.from_pandapower(ring).branches.switchable[2]


def test_elements_keep_their_names_in_results_and_files(ring, tmp_path):
    ring.line["max_loading_percent"] = 30
    network = opfcore.from_pandapower(ring)
    problem = opfcore.FeederProblem(network)
    assert [check.element for check in opfcore.audit(problem, problem.nominal).violations] == [
        "line 9"
    ]
    result = opfcore.solve(problem, seed=1, threads=1)
    opfcore.save_result(result, tmp_path / "plan.json")
    stored = opfcore.load_result(tmp_path / "plan.json")
    assert stored.network.branches.labels == network.branches.labels
    assert loss_kw(opfcore.to_pandapower(stored, ring)) == pytest.approx(result.objective, rel=2e-5)
    for name in ("ring.m", "ring.mat"):
        with pytest.warns(opfcore.OpfcoreWarning):
            opfcore.save_case(network, tmp_path / name)
        assert opfcore.load_case(tmp_path / name) == network


def test_added_buses_are_no_sites_and_count_in_no_term():
    net = bundled("create_cigre_network_mv")
    network = opfcore.from_pandapower(net)
    problem = opfcore.FeederProblem(network, "voltage_deviation")
    pp.runpp(net, numba=False)
    deviation = (net.res_bus.vm_pu[1:] - 1).abs().sum()
    assert opfcore.audit(problem, problem.nominal).objective == pytest.approx(deviation, abs=1e-6)
    dg = opfcore.FeederProblem(network, mode="dg", dg_units=1)
    sites = range(int(dg.lower[0]), int(dg.upper[0]) + 1)
    assert {dg.decode([site, 1.0])["dg"][0][0] for site in sites} == set(net.bus.index[1:])


@pytest.mark.parametrize("stated_in", ["net", "problem"])
def test_dg_beside_loads_that_depend_on_voltage(stated_in):
    net = bundled("case33bw")
    shares = {"constant_current": 0.3, "constant_impedance": 0.5}
    if stated_in == "net":
        net.poly_cost = net.poly_cost[:0]
        for power, (part, percent) in itertools.product("pq", [("i", 30), ("z", 50)]):
            net.load[f"const_{part}_{power}_percent"] = float(percent)
        shares = {}
    problem = opfcore.FeederProblem(opfcore.from_pandapower(net), dg_units=1, **shares)
    audit = problem.audit({"open_branches": [7, 9, 14, 32, 37], "dg": [[29, 1.2]]})
    planned = opfcore.to_pandapower(audit, net)
    assert planned.sgen[["name", "bus"]].to_numpy().tolist() == [["opfcore", 29]]
    assert planned.sgen.p_mw[0] == pytest.approx(1.2)
    assert 1000 * planned.res_line.pl_mw.sum() == pytest.approx(audit.objective, abs=1e-4)


def test_dg_at_a_bus_that_is_fused_with_another(ring):
    bay = pp.create_bus(ring, 20)
    pp.create_switch(ring, 14, bay, "b")
    flow = opfcore.load_flow(opfcore.from_pandapower(ring).with_dg(bay, 2, 1))
    planned = opfcore.to_pandapower(flow, ring)
    assert planned.res_bus.vm_pu[bay] == pytest.approx(flow.vm[7], abs=2e-6)


@pytest.fixture
def market(ring):
    ring.bus["min_vm_pu"], ring.bus["max_vm_pu"] = 0.9, 1.1
    ring.ext_grid["vm_pu"] = 0.97
    limits = {"min_p_mw": 0, "max_p_mw": 4, "min_q_mvar": -1, "max_q_mvar": 1, "controllable": True}
    pp.create_sgen(ring, 14, 0.2, scaling=0.5, **limits)
    pp.create_gen(ring, 13, 0.1, 0.97, **limits)
    pp.create_load(ring, 12, 0.1, **limits)
    for element, kind, price in ((0, "ext_grid", 10), (0, "sgen", 50), (0, "gen", 60)):
        pp.create_poly_cost(ring, element, kind, price)
    pp.create_poly_cost(ring, 3, "load", -30)
    return ring


def dispatch(net, **options):
    problem = opfcore.OptimalPowerFlow(opfcore.from_pandapower(net), **options)
    result = opfcore.solve(problem, seed=1, threads=1, evaluations=300)
    assert result.feasible
    return result


def test_a_line_is_loaded_to_its_limit_of_current(market):
    market.line["max_loading_percent"] = 30
    planned = opfcore.to_pandapower(dispatch(market), market)
    assert planned.res_line.loading_percent.max() == pytest.approx(30, abs=1e-3)


@pytest.mark.parametrize(("loading", "price"), [("current", 10), ("current", 99), ("power", 10)])
def test_a_transformer_is_loaded_to_its_limit_in_either_direction(market, loading, price):
    market.poly_cost.at[0, "cp1_eur_per_mw"], market.sgen["max_p_mw"] = price, 9
    market.trafo["max_loading_percent"], market.trafo["vn_lv_kv"] = 20, 21
    market.trafo["tap_pos"] = 2
    pp.set_user_pf_options(market, trafo_loading=loading)
    with pytest.warns(opfcore.OpfcoreWarning, match="trafo 4, 2"):
        planned = opfcore.to_pandapower(dispatch(market), market)
    # The magnetising current, of which the rating stays clear, is 0.07% of the rated current.
    assert 19.85 < planned.res_trafo.loading_percent.max() < 20.001


@pytest.mark.parametrize(("side", "doubt"), [("hv", "does not have"), ("lv", "tap2_")])
def test_taps_and_shunts_are_written_back(market, side, doubt):
    market.trafo["tap_side"] = side
    result = dispatch(market, objective="loss", controls=[Tap(5, 0.931, 0.939), Shunt(12, 0.3, 1)])
    with pytest.warns(opfcore.OpfcoreWarning, match=doubt) as caught:
        planned = opfcore.to_pandapower(result, market)
    assert len(caught) == 1
    assert planned.shunt.bus.tolist() == [12]
    assert loss_kw(planned) == pytest.approx(1000 * result.objective, rel=2e-5)


def test_a_phase_shift_and_a_series_capacitor_are_written_back(ring):
    ring.switch["closed"] = True
    network = opfcore.from_pandapower(ring)
    x, shift = network.branches.x.copy(), network.branches.shift.copy()
    x[1] /= 2
    shift[4] += 2
    flow = opfcore.load_flow(network.replace(branches=network.branches.replace(x=x, shift=shift)))
    planned = opfcore.to_pandapower(flow, ring)
    assert loss_kw(planned) == pytest.approx(1000 * flow.loss, rel=2e-5)


def test_the_users_net_is_unchanged_and_another_is_refused(ring):
    pristine = copy.deepcopy(ring)
    result = opfcore.load_flow(opfcore.from_pandapower(ring)).solved_network()
    opfcore.to_pandapower(result, ring)
    assert pp.toolbox.nets_equal(ring, pristine)
    with pytest.raises(opfcore.InputError, match="not those of this pandapower network"):
        opfcore.to_pandapower(result, bundled("case33bw"))
    with pytest.raises(opfcore.InputError, match="first argument is a pandapowerNet"):
        opfcore.to_pandapower(ring, result)
    ring.line.at[5, "c_nf_per_km"] *= 5
    with pytest.warns(opfcore.OpfcoreWarning, match="differs from the result's"):
        opfcore.to_pandapower(result, ring)
