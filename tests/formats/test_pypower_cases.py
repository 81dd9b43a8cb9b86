"""PYPOWER's dictionaries."""

import copy

import numpy as np
import pytest
from pypower import api

import opfcore


@pytest.mark.parametrize("name", ["case4gs", "case9", "case24_ieee_rts", "case30pwl", "case300"])
def test_a_dictionary_keeps_its_numbers_and_is_left_unchanged(name):
    case = getattr(api, name)()
    before = copy.deepcopy(case)
    back = opfcore.to_pypower(opfcore.from_pypower(case))
    np.testing.assert_equal(case, before)
    for matrix, columns in (("bus", 13), ("gen", 10), ("branch", 13)):
        np.testing.assert_array_equal(back[matrix][:, :columns], case[matrix][:, :columns])
    if "gencost" in case:
        np.testing.assert_array_equal(back["gencost"][:, 3:], case["gencost"][:, 3:])


def test_a_solved_case_is_read_at_its_solution():
    solved, _ = api.runpf(api.case14(), api.ppoption(VERBOSE=0, OUT_ALL=0))
    network = opfcore.from_pypower(solved)
    np.testing.assert_array_equal(network.buses.va, solved["bus"][:, 8])
    assert network.unmodelled == ()


def test_lists_serve_as_matrices(four_bus):
    case = {
        name: np.asarray(value).tolist() for name, value in opfcore.to_pypower(four_bus).items()
    }
    assert opfcore.from_pypower(case) == four_bus


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (api.case9, "not a function"),
        (api.ext2int(api.case9()), "int2ext"),
        ({"bus": []}, "no baseMVA, gen, branch"),
        (api.case9() | {"bus": [[1, 2], [3]]}, "rows of one length"),
        (api.case9() | {"gen": np.ones((3, 9))}, "9 columns, but needs at least 10"),
    ],
)
def test_a_faulty_dictionary_is_named(case, cause):
    with pytest.raises(opfcore.InputError, match=cause):
        opfcore.from_pypower(case)


@pytest.mark.parametrize(
    ("stated", "losses", "delivered"), [(0, [1, 0.01], 8.9), (9.5, [0, 0], 9.5), (0, [0, 0], 10)]
)
def test_a_dc_line_delivers_what_its_losses_leave(four_bus, stated, losses, delivered):
    row = [10, 40, 1, 10, stated, 2, -3, 1, 1, 0, 20, -9, 9, -9, 9, *losses]
    lines = opfcore.from_pypower(opfcore.to_pypower(four_bus) | {"dcline": [row]}).dc_lines
    assert [lines.p_from, lines.p_to, lines.q_from, lines.q_to] == pytest.approx(
        np.array([[10], [delivered], [2], [-3]])
    )
