import numpy as np
import pytest
from numpy.testing import assert_allclose

import opfcore
from opfcore.flow._grid import build_grid
from opfcore.flow._pivoting import solve_pivoting
from tests.support.pypower_reference import matpower_case, pypower_flow, voltages


@pytest.fixture(scope="module")
def network():
    network, rng = matpower_case("case57"), np.random.default_rng(0)
    current, impedance = rng.uniform(0, 0.5, (2, 57))
    buses = network.buses.replace(
        constant_current=current, constant_impedance=impedance, p_injected=1, q_injected=-0.5
    )
    return network.replace(buses=buses)


def with_constant_loads(network, vm, pd):
    """The plain network whose loads are what the voltage-dependent ones draw at ``vm``."""
    buses = network.buses
    current, impedance = buses.constant_current, buses.constant_impedance
    share = 1 - current - impedance + current * vm + impedance * vm**2
    plain = matpower_case("case57")
    return plain.replace(buses=plain.buses.replace(pd=pd * share - 1, qd=buses.qd * share + 0.5))


def test_single_and_batch_agree_with_pypower_at_the_loads_drawn(network, each_instruction_set):
    loads = np.outer([1, 0.7, 1.2], network.buses.pd)
    batch, flow = opfcore.load_flow_batch(network, pd=loads), opfcore.load_flow(network)
    assert_allclose(flow.voltage, batch.voltage[0], atol=1e-8)
    for row, pd in enumerate(loads):
        solved = pypower_flow(with_constant_loads(network, batch.vm[row], pd))
        assert_allclose(batch.voltage[row], voltages(solved), atol=1e-8)
        assert_allclose(batch.pg[row], solved["gen"][:, 1], atol=1e-5)
        assert_allclose(batch.qg[row], solved["gen"][:, 2], atol=1e-5)


@pytest.mark.parametrize("switching", [False, True])
def test_the_pivoting_solver_agrees_and_converges_as_fast_as_newton_should(network, switching):
    grid = build_grid(network)
    attempt = solve_pivoting(grid, np.ones(57, complex), 1e-8, switching)
    flow = opfcore.load_flow(network, switch_pv_to_pq=switching)
    assert_allclose(attempt.voltage, flow.voltage[grid.order], atol=1e-8)
    assert switching or attempt.iterations <= 5
    assert switching or flow.iterations <= 7
