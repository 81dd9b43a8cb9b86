import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import opfcore
from opfcore._core.graph import bridges
from tests.support.awkward import awkward_network
from tests.support.pypower_reference import matpower_case, pypower_flow, voltages


def test_all_single_outages_agree_with_pypower(each_instruction_set):
    network = matpower_case("case118")
    batch = opfcore.load_flow_batch(network, outage=range(187))
    splitting = [7, 9, 113, 133, 134, 176, 177, 183, 184]
    assert np.flatnonzero(~batch.converged).tolist() == splitting
    assert f"branch {str(splitting)[1:-1]} would split" in batch.notes[0]
    for branch in (0, 8, 66, 186):
        solved = pypower_flow(network.with_outage(branch) if branch else network)
        assert_allclose(batch.voltage[branch], voltages(solved), atol=1e-8)
        assert_allclose(batch.s_to[branch], solved["branch"][:, 15:17] @ [1, 1j], atol=1e-5)
        assert_allclose(batch.qg[branch], solved["gen"][:, 2], atol=1e-5)


def test_an_outage_goes_with_other_changes_and_with_branches_that_are_out_already():
    network = awkward_network()
    numbers = np.arange(1, len(network.branches) + 1)
    loads = np.outer(0.5 + numbers / 20, network.buses.pd)
    batch = opfcore.load_flow_batch(network, pd=loads, outage=numbers)
    assert batch.converged[~network.branches.in_service].all()
    assert batch.converged.sum() > 5
    for row in np.flatnonzero(batch.converged):
        changed = network.replace(buses=network.buses.replace(pd=loads[row])).with_outage(row + 1)
        assert_allclose(batch.s_from[row], opfcore.load_flow(changed).s_from, atol=1e-5)


@pytest.mark.parametrize("outage", [[21], [-1], [1.5], [np.nan], [[1]], 1, [True]])
def test_a_bad_outage_is_refused(outage):
    with pytest.raises(opfcore.InputError, match="outage"):
        opfcore.load_flow_batch(matpower_case("case14"), outage=outage)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)).filter(lambda e: e[0] != e[1])))
def test_bridges_agree_with_networkx(edges):
    expected = {frozenset(edge) for edge in nx.bridges(nx.MultiGraph(edges))}
    near, far = np.array(edges, dtype=np.int64).reshape(-1, 2).T.copy()
    assert bridges(10, near, far).tolist() == [frozenset(edge) in expected for edge in edges]
