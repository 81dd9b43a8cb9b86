"""Load shares, fixed injections, flags and reactive costs: the data that most networks lack."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pypower.api import ppoption, runpf

import opfcore
from opfcore.formats import network_from_plain
from opfcore.network import find_topology
from tests.support.packaged_cases import matpower_file


def three_bus(first=1, **buses):
    numbers = np.arange(3) + first
    return opfcore.Network(
        buses=opfcore.Buses(number=numbers, kind=[3, 1, 1], pd=[0, 40, 30], qd=[0, 9, 6], **buses),
        generators=opfcore.Generators(bus=[first], p_max=200, q_min=-99, q_max=99),
        branches=opfcore.Branches(from_bus=numbers[:2], to_bus=numbers[1:], r=0.01, x=0.1),
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"constant_current": [0, 40, 0]}, "Bus 2 has constant_current = 40"),
        ({"constant_impedance": -0.1}, "from 0 to 1"),
        ({"constant_current": 0.6, "constant_impedance": 0.5}, "sum is at most 1"),
        ({"p_injected": np.nan}, "finite"),
        ({"auxiliary": [0, 0, 3]}, "True or False"),
    ],
)
def test_a_bad_value_is_refused(columns, message):
    with pytest.raises(opfcore.NetworkError, match=message):
        three_bus(**columns)


def test_a_dg_is_kept_apart_from_a_load_that_depends_on_voltage():
    network = three_bus(constant_current=[0, 0, 0.5]).with_dg(2, 5, 1).with_dg(3, 7, 2)
    assert network.buses.pd.tolist() == [0, 35, 30]
    assert network.buses.p_injected.tolist() == [0, 0, 7]
    assert network._derived(find_topology).demand.tolist() == [0, 35 + 8j, 23 + 4j]


def test_a_table_grows_without_naming_the_optional_columns():
    buses = three_bus().buses
    longer = {
        name: np.append(column, column[-1]) for name, column in list(buses.columns().items())[:13]
    }
    assert buses.replace(**longer | {"number": [1, 2, 3, 4]}).auxiliary.tolist() == [False] * 4


def test_pypower_sees_injections_as_less_load():
    case = opfcore.to_pypower(three_bus(p_injected=[0, 0, 12], q_injected=[0, 3, 0]))
    solved, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    flow = opfcore.load_flow(three_bus().with_dg(3, 12).with_dg(2, 0, 3))
    assert converged
    assert solved["bus"][:, 7] == pytest.approx(flow.vm, abs=1e-8)


def test_a_load_edited_in_the_saved_case_is_followed():
    case = opfcore.to_pypower(three_bus(p_injected=[0, 0, 12]))
    case["bus"][2, 2] += 5
    assert opfcore.from_pypower(case).buses.pd.tolist() == [0, 40, 35]
    with pytest.raises(opfcore.NetworkError, match="bus_p_injected has 2 numbers"):
        opfcore.from_pypower(case | {"bus_p_injected": [0, 1]})


def test_writing_says_what_matpower_would_miss():
    network = three_bus()
    assert set(opfcore.to_pypower(network)) == {
        "version",
        "name",
        "baseMVA",
        "bus",
        "gen",
        "branch",
    }
    with pytest.warns(opfcore.OpfcoreWarning, match="depend on voltage"):
        opfcore.to_pypower(three_bus(constant_impedance=1))
    limited = network.branches.replace(rate_a=50, current_limited=True)
    with pytest.warns(opfcore.OpfcoreWarning, match="limit the current"):
        opfcore.to_pypower(network.replace(branches=limited))


def test_reactive_costs_are_the_second_half_of_gencost():
    network = opfcore.load_case(matpower_file("case9Q"))
    assert [cost.coefficients for cost in network.reactive_costs] == [
        (0.2, 0, 0),
        (0.05, 0, 0),
        (0.3, 0, 0),
    ]
    assert network.unmodelled == ()
    with pytest.raises(opfcore.NetworkError, match="3 generators and 1 reactive_costs"):
        network.replace(reactive_costs=network.costs[:1])
    fewer = network.replace(generators=opfcore.Generators(bus=[1]), costs=network.costs[:1])
    assert fewer.reactive_costs is None
    assert "reactive power costs" in fewer.unmodelled[0]


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_matpower_runs_a_case_saved_from_a_network_with_bus_0(tmp_path):
    import matpower

    network = three_bus(first=0, p_injected=[0, 0, 12], auxiliary=[0, 0, 1])
    with pytest.warns(opfcore.OpfcoreWarning, match="each is 1 higher"):
        opfcore.save_case(network, tmp_path / "mine.m")
    assert opfcore.load_case(tmp_path / "mine.m") == network
    root = Path(matpower.__file__).parent.as_posix()
    paths = ",".join(f"'{root}/{part}lib'" for part in ("", "mips/", "mp-opt-model/", "mptest/"))
    script = f"addpath({paths}); r = runpf('mine.m', mpoption('verbose', 0, 'out.all', 0));"
    done = subprocess.run(
        ["octave-cli", "-q", "--eval", script + "printf('%.12f ', r.bus(:, 8))"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    expected = opfcore.load_flow(three_bus().with_dg(3, 12)).vm
    assert np.array(done.stdout.split(), float) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        ("buses", {"kind": 7}, "Use 1"),
        ("buses", {"pd": [1, 2]}, "one real number per bus"),
        ("buses", {"constant_current": 2}, "from 0 to 1"),
        ("buses", {"number": [1, 2, 9]}, "no such bus"),
        ("branches", {"to_bus": [1, 3]}, "two different buses"),
        ("branches", {"to_bus": [2, 9]}, "no such bus"),
        ("branches", {"r": 0, "x": 0}, "no impedance"),
        ("branches", {"rate_b": -1}, "Give MVA"),
        ("generators", {"labels": ["a", "b"]}, "one text for each generator"),
    ],
)
def test_a_replaced_column_is_checked_like_a_new_one(table, changes, message):
    network = three_bus()
    with pytest.raises(opfcore.NetworkError, match=message):
        network.replace(**{table: getattr(network, table).replace(**changes)})


def test_the_stored_sample_of_version_2_is_read():
    samples = Path(__file__).parent.parent / "samples"
    stored = network_from_plain(json.loads((samples / "network-2.json").read_text()))
    assert stored.buses.constant_impedance.tolist() == [0.5] * 4
    assert (stored.buses.p_injected[3], stored.buses.auxiliary[2]) == (2, True)
    assert (stored.branches.labels[1], stored.branches.switchable.any()) == ("line 1", False)
    assert stored.reactive_costs == opfcore.load_case(samples / "four_bus.m").costs
