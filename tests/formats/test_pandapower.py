"""pandapower's networks, against its own load flow and optimal power flow."""

import copy

import numpy as np
import pytest

import opfcore
from tests.support.packaged_cases import gap_to_pandapower

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")


@pytest.mark.parametrize(
    "name",
    [
        "case14",
        "create_cigre_network_hv",
        "create_cigre_network_mv",
        "create_dickert_lv_network",
        "create_kerber_landnetz_freileitung_2",
        "example_multivoltage",
        "example_simple",
        "panda_four_load_branch",
        "simple_four_bus_system",
        "simple_mv_open_ring_net",
    ],
)
def test_a_bundled_network_solves_as_in_runpp(name):
    assert gap_to_pandapower(getattr(networks, name)()) <= 1e-6


@pytest.fixture(scope="module")
def pristine():
    """A 110 kV triangle that feeds a 20 kV bus, with indices out of order."""
    net = pp.create_empty_network(sn_mva=10)
    pp.create_buses(net, 4, [110, 110, 110, 20], index=[9, 2, 30, 5], min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 9, vm_pu=1.02, va_degree=5)
    pp.create_lines(net, [9, 2, 30], [2, 30, 9], [20, 30, 40], "149-AL1/24-ST1A 110.0")
    pp.create_transformer(net, 30, 5, "25 MVA 110/20 kV", tap_pos=2)
    pp.create_loads(net, [2, 5], [30, 12], [8, 4], scaling=0.9)
    return net


@pytest.fixture
def net(pristine):
    return copy.deepcopy(pristine)


def switched_bus(net, **switch):
    bus = pp.create_bus(net, 110)
    pp.create_switch(net, 2, bus, "b", **switch)
    pp.create_load(net, bus, 5)
    return bus


def take_out(table, index):
    table.loc[index, "in_service"] = False


def zip_load(net, bus, **percent):
    shares = {f"const_{part}_{power}_percent": percent[part] for part in percent for power in "pq"}
    pp.create_load(net, bus, 4, 1, **shares)


def with_options(**options):
    def change(net):
        pp.create_gen(net, 2, 20, 1.04, max_p_mw=12, min_q_mvar=-3, max_q_mvar=3)
        pp.create_sgen(net, 5, 6, 2, max_p_mw=3, min_q_mvar=0, max_q_mvar=1)
        pp.create_switch(net, 2, 1, "l", closed=False)
        zip_load(net, 30, z=100)
        net.line["temperature_degree_celsius"], net.line["alpha"] = 70.0, 0.004
        if options.get("enforce_q_lims"):
            net.load = net.load[:2]
        pp.set_user_pf_options(net, **options)

    return change


CHANGES = {
    "ZIP load": lambda net: zip_load(net, 30, z=30, i=50),
    "ZIP load beside others": lambda net: (zip_load(net, 5, z=80), pp.create_sgen(net, 5, 3)),
    "line open at both ends": lambda net: pp.create_switches(net, [2, 30], [1, 1], "l", False),
    "line with one switch": lambda net: pp.create_switch(net, 2, 1, "l"),
    "transformer open on top": lambda net: (
        pp.create_transformer(net, 2, 5, "25 MVA 110/20 kV"),
        pp.create_switch(net, 30, 0, "t", closed=False),
    ),
    "enforce_p_lims": with_options(enforce_p_lims=True),
    "enforce_q_lims": with_options(enforce_q_lims=True),
    "neglect_open_switch_branches": with_options(neglect_open_switch_branches=True),
    "voltage_depend_loads": with_options(voltage_depend_loads=False),
    "calculate_voltage_angles": with_options(calculate_voltage_angles=False),
    "consider_line_temperature": with_options(consider_line_temperature=True),
    "trafo_model": with_options(trafo_model="pi", check_connectivity=False),
    "fused bus": switched_bus,
    "resistive switch": lambda net: switched_bus(net, z_ohm=2),
    "unsupplied bus": lambda net: switched_bus(net, closed=False),
    "shorted line": lambda net: pp.create_switch(net, 2, 30, "b"),
    "open line end": lambda net: pp.create_switch(net, 2, 1, "l", closed=False),
    "open transformer": lambda net: pp.create_switch(net, 5, 0, "t", closed=False),
    "line out": lambda net: take_out(net.line, 1),
    "bus out": lambda net: take_out(net.bus, 2),
    "generator": lambda net: pp.create_gen(net, 2, 20, 1.01, scaling=0.5),
    "second grid": lambda net: pp.create_ext_grid(net, 2, 1.01, 4),
    "slack generator": lambda net: (
        take_out(net.ext_grid, 0),
        pp.create_gen(net, 2, 0, slack=True),
    ),
    "controllable sgen": lambda net: pp.create_sgen(net, 5, 3, 1, controllable=True),
    "controllable storage": lambda net: pp.create_storage(net, 5, 2, 9, 1, controllable=True),
    "motor": lambda net: pp.create_motor(net, 5, 1, 0.9),
    "shunt": lambda net: pp.create_shunt(net, 5, -2, 0.1, vn_kv=21, step=2, max_step=3),
    "ward": lambda net: pp.create_ward(net, 2, 1, 2, 3, 4),
    "extended ward": lambda net: pp.create_xward(net, 2, 1, 2, 3, 4, 1, 30, 1.0),
    "impedance": lambda net: pp.create_impedance(net, 9, 30, 0.01, 0.1, 50, bf_pu=0.1, bt_pu=0.02),
    "asymmetric load": lambda net: pp.create_asymmetric_load(net, 5, 1, 2, 0.5),
    "DC line": lambda net: pp.create_dcline(net, 2, 30, 10, 1, 0.2, 1.01, 1.0),
    "reversed DC line": lambda net: pp.create_dcline(net, 2, 30, -10, 1, 0.2, 1.01, 1.0),
}


@pytest.mark.parametrize("change", CHANGES)
def test_an_element_acts_as_in_runpp(net, change):
    CHANGES[change](net)
    assert gap_to_pandapower(net) <= 1e-6


def test_numbers_and_order_are_the_users_and_the_net_is_unchanged(net, pristine):
    flow = opfcore.load_flow(network := opfcore.from_pandapower(net))
    assert pp.toolbox.nets_equal(net, pristine)
    assert flow.bus.tolist() == [9, 2, 30, 5]
    assert network.branches.to_bus.tolist() == [2, 30, 9, 5]
    pp.runpp(net, numba=False)
    assert flow.loss == pytest.approx(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())


def test_a_network_without_a_load_flow_is_converted(net):
    net.load.p_mw *= 100
    network = opfcore.from_pandapower(net)
    assert network.buses.pd == pytest.approx([0, 2700, 0, 1080])
    relieved = network.replace(buses=network.buses.replace(pd=network.buses.pd / 100))
    assert opfcore.load_flow(relieved).converged


def test_limits_and_costs_give_the_optimum_of_runopp(net):
    net.line["max_loading_percent"] = 100
    net.trafo["shift_degree"] = net.ext_grid["va_degree"] = 0.0  # runopp fails behind 150 degrees.
    limits = {
        "min_p_mw": 0,
        "max_p_mw": 25,
        "min_q_mvar": -5,
        "max_q_mvar": 5,
        "controllable": True,
    }
    pp.create_gen(net, 2, 10, **limits)
    pp.create_sgen(net, 5, 1, **limits)
    load = pp.create_load(net, 30, 1, **limits)
    pp.create_poly_cost(net, 0, "ext_grid", 30, cp2_eur_per_mw2=0.1)
    pp.create_poly_cost(net, 0, "gen", 20, cp2_eur_per_mw2=0.5, cp0_eur=7)
    pp.create_poly_cost(net, 0, "sgen", 25, cp2_eur_per_mw2=0.4)
    pp.create_poly_cost(net, load, "load", -50)
    network = opfcore.from_pandapower(net)
    assert network.branches.rate_a == pytest.approx([np.sqrt(3) * 110 * 0.47] * 3 + [0])
    result = opfcore.solve(opfcore.OptimalPowerFlow(network), evaluations=300, seed=1)
    pp.runopp(net, numba=False)
    assert result.feasible
    assert result.objective == pytest.approx(net.res_cost, rel=1e-4)


def test_piecewise_costs_become_points(net):
    pp.create_pwl_cost(net, 0, "ext_grid", [[10, 20, 2], [20, 50, 3]])
    assert opfcore.from_pandapower(net).costs[0].points == ((10, 20), (20, 40), (50, 130))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda net: pp.create_svc(net, 2, 1, -10, 1, 90, index=7), "svc 7"),
        (lambda net: pp.create_tcsc(net, 2, 30, 1, -10, 5, 140), "tcsc 0"),
        (lambda net: pp.create_bus_dc(net, 150), "bus_dc 0"),
        (lambda net: pp.create_load(net, 5, 1, const_z_p_percent=30), "load 2"),
        (lambda net: pp.create_impedance(net, 9, 2, 0.1, 0.1, 50, rtf_pu=0.2), "impedance 0"),
        (lambda net: pp.set_user_pf_options(net, distributed_slack=True), "distributed_slack"),
        (lambda net: pp.set_user_pf_options(net, ac=False), "ac=False"),
        (lambda net: take_out(net.ext_grid, 0), "reference bus"),
    ],
)
def test_what_cannot_be_represented_is_named(net, change, named):
    change(net)
    with pytest.raises(opfcore.NetworkError, match=named):
        opfcore.from_pandapower(net)


def test_what_is_left_out_is_noted(net):
    pp.control.DiscreteTapControl(net, 0, 0.99, 1.01)
    pp.create_poly_cost(net, 0, "ext_grid", 30, cq1_eur_per_mvar=1)
    network = opfcore.from_pandapower(net)
    assert network.unmodelled == ("The actions of controller 0 are left out.",)
    assert network.reactive_costs[0].coefficients == (0, 1, 0)


def priced_load(net):
    limits = {"min_p_mw": 0, "max_p_mw": 4, "min_q_mvar": 0, "max_q_mvar": 0}
    return pp.create_load(net, 30, 1, controllable=True, **limits), "load"


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda net: pp.create_poly_cost(net, *priced_load(net), -20, 5), "reverses the sign"),
        (
            lambda net: pp.create_pwl_cost(net, *priced_load(net), [[0, 2, -20], [2, 4, -5]]),
            "pieces of pwl_cost 0 are taken as written, in the power consumed",
        ),
        (lambda net: pp.create_gen(net, 2, 2, scaling=0.5, controllable=False), "gen 0 is fixed"),
        (lambda net: pp.create_gen(net, 2, 2, slack=True, controllable=False), "gen 0 is free"),
        (lambda net: zip_load(net, 30, z=50), "load 2 depends on voltage"),
        (lambda net: zip_load(net, 2, z=50), "load 0, 2 takes on the mean"),
        (lambda net: net.bus.pop("min_vm_pu"), "limits that bus 2, 30, 5 lacks"),
        (lambda net: pp.create_asymmetric_load(net, 5, 1), "runopp omits it"),
        (lambda net: pp.set_user_pf_options(net, new_physics=1), "unknown, and are left out: new"),
    ],
)
def test_a_reading_that_differs_from_runopp_is_noted(net, change, note):
    pp.create_poly_cost(net, 0, "ext_grid", 30)
    assert opfcore.from_pandapower(net).unmodelled == ()
    change(net)
    assert note in " ".join(opfcore.from_pandapower(net).unmodelled)


def test_a_mat_file_from_pandapower(net, tmp_path):
    from pandapower.converter.matpower import to_mpc

    pp.runpp(net, numba=False)
    to_mpc(net, str(tmp_path / "a.mat"), init="results")
    flow = opfcore.load_flow(opfcore.load_case(tmp_path / "a.mat"))
    assert np.sort(flow.vm) == pytest.approx(np.sort(net.res_bus.vm_pu), abs=1e-6)


def test_only_a_pandapower_net_is_taken():
    with pytest.raises(opfcore.InputError, match="not a dict"):
        opfcore.from_pandapower({})
