import numpy as np

import opfcore
from tests.support.awkward import awkward_network
from tests.support.pypower_reference import matpower_case


def test_load_on_an_isolated_bus_is_named():
    network = awkward_network()
    (row,) = np.flatnonzero(network.buses.kind == 4)
    network = network.replace(buses=network.buses.replace(qd=0))
    expected = f"Unserved load: 99 MW at bus {network.buses.number[row]},"
    assert opfcore.load_flow(network).notes[0].startswith(expected)
    assert (
        opfcore.load_flow_batch(network, pg=[network.generators.pg]).notes[0].startswith(expected)
    )
    loads = np.outer([0.5, 1], network.buses.pd)
    assert "49.5 to 99 MW" in opfcore.load_flow_batch(network, pd=loads).notes[0]
    loads[:, row] = 0
    assert opfcore.load_flow_batch(network, pd=loads).notes == ()


def test_generators_beyond_their_reactive_limits_are_named():
    network = matpower_case("case_ieee30")
    (note,) = opfcore.load_flow(network).notes
    assert "generator 2 at bus 2 gives 56.069 MVAr (range -40 to 50)" in note
    assert "switch_pv_to_pq" in note
    # Only the slack is left, which never switches.
    (note,) = opfcore.load_flow(network, switch_pv_to_pq=True).notes
    assert "generator 1 " in note
    assert "generator 2 " not in note
    assert "switch_pv_to_pq" not in note
    roomy = network.replace(generators=network.generators.replace(q_min=-99, q_max=99))
    assert opfcore.load_flow(roomy).notes == ()
