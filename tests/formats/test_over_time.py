"""Ramp rates and PowerModels' storage table, from the file to a plan over periods."""

import warnings

import numpy as np
import pytest

import opfcore
from opfcore.cli import main
from tests.support.packaged_cases import PGLIB

#: The store of ExaModelsPower.jl's tests, whose five hours cost this much on case3_lmbd.
STORE = "mpc.storage = [2 0 0 1 200 100 72 0.9 0.85 1000 -1000 1000 0.1 0 0 0 1];"
RAMPS = "mpc.gen(:, 19) = 0.05 * (mpc.gen(:, 9) - mpc.gen(:, 10));"
LOAD, COST = [1, 0.9, 0.8, 0.95, 1], 25_358.828


@pytest.fixture
def text():
    return f"{(PGLIB / 'opf' / 'pglib_opf_case3_lmbd.m').read_text()}\n{STORE}\n{RAMPS}"


def test_the_longest_ramp_that_is_given_counts(load, four_bus_text):
    ramps = "mpc.gen(:, 17:19) = [1 5 12; 1 5 0; 0 0 0];"
    assert load(four_bus_text + ramps).generators.ramp.tolist() == [24, 30, np.inf]
    assert load(four_bus_text + "mpc.gen(:, 17) = 1.5;").generators.ramp.tolist() == [90] * 3


def test_a_generator_can_be_added_without_naming_its_ramp():
    units = opfcore.Generators(bus=[1, 2], ramp=[30, 60])
    known = {
        name: [*column, column[0]] for name, column in units.columns().items() if name != "ramp"
    }
    assert units.replace(**known).ramp.tolist() == [30, 60, np.inf]


@pytest.mark.parametrize("name", ["copy.m", "copy.mat"])
def test_both_come_back_from_a_saved_case(load, text, tmp_path, name):
    network = load(text)
    assert (network.storage.discharge_rating[0], network.unmodelled) == (72, ())
    opfcore.save_case(network, tmp_path / name)
    assert opfcore.load_case(tmp_path / name) == network


def test_only_a_single_period_leaves_the_store_idle(load, text, tmp_path):
    network = load(text)
    with pytest.warns(opfcore.OpfcoreWarning, match="storage stands idle"):
        hour = opfcore.OptimalPowerFlow(network)
    single = opfcore.solve(hour, evaluations=2, seed=1, threads=1)
    assert "storage stands idle" in " ".join(single.notes)
    opfcore.save_result(single, tmp_path / "a.json")
    assert opfcore.load_result(tmp_path / "a.json").network.storage == network.storage
    with warnings.catch_warnings(action="error"):
        problem = opfcore.MultiPeriodProblem(hour, opfcore.Periods(load=LOAD))
        result = opfcore.solve(problem, seed=1, threads=1)
    assert result.feasible and result.objective == pytest.approx(COST, rel=1e-6)
    assert "idle" not in " ".join(result.notes)
    opfcore.save_problem(problem, tmp_path / "day.toml")
    with warnings.catch_warnings(action="error"):
        assert opfcore.load_problem(tmp_path / "day.toml").network.storage == network.storage


def test_the_command_line_does_not_call_it_idle_over_periods(load, text, tmp_path, capsys):
    load(text, "a.m")
    (tmp_path / "day.csv").write_text("hour,load\n1,1\n2,0.9\n")
    assert main(["solve", str(tmp_path / "a.m"), "--periods", str(tmp_path / "day.csv")]) == 0
    assert "idle" not in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("old", "new", "stores", "note"),
    [
        ("[2 0 0", "[9 0 0", 0, "no such bus"),
        ("0.9 0.85", "90 85", 0, "charge_efficiency = 90"),
        ("[2 0 0", "[2", 0, "has the columns storage_bus"),
        ("0.1 0 0 0 1", "0.1 0 0.5 0 1", 1, "left out: p_loss"),
    ],
)
def test_a_fault_in_the_storage_blocks_no_load_flow(load, text, old, new, stores, note):
    network = load(text.replace(STORE, STORE.replace(old, new)))
    assert len(network.storage) == stores and note in network.unmodelled[0]
