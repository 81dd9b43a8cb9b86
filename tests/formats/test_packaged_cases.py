"""The cases that users download. ``benchmarks.packaged_cases`` takes in the largest too."""

import re

import numpy as np
import pytest

import opfcore
from tests.support.packaged_cases import (
    MATPOWER_FILES,
    PGLIB_FILES,
    holds_only_tables,
    matpower_file,
    written_matrix,
)
from tests.support.pypower_reference import gap_to_pypower


def buses_by_name(file):
    if file.stem == "case_SyntheticUSA":
        return 82_000
    digits, thousands = re.search(r"(\d*)(k?)\D*$", file.stem).groups()
    return int(digits or 0) * (1000 if thousands else 1)


# PGLib's API and SAD variants differ from their base cases in numbers only.
CASES = [
    file
    for file in MATPOWER_FILES + PGLIB_FILES
    if buses_by_name(file) <= (14 if "__" in file.stem else 3400)
]
# PYPOWER takes long to give up on these. PGLib's dispatches are not solved ones, and case16am has
# a branch of 1e-8 ohm.
DIVERGING = re.compile(
    r"case16am|pglib_opf_case(3|39|162|179|240|300|500|1803|"
    r"1888|1951|2000|2742|2848|2853|2868|3022)_"
)


def test_the_packages_are_whole():
    assert len(MATPOWER_FILES) >= 78
    assert len(PGLIB_FILES) >= 198


@pytest.mark.parametrize("file", CASES, ids=lambda file: file.stem)
def test_a_case_is_read_as_written_and_solves_as_in_pypower(file):
    network, text = opfcore.load_case(file), file.read_text(errors="replace")
    if holds_only_tables(text):
        case = opfcore.to_pypower(network)
        for name, columns in (("bus", 13), ("gen", 10), ("branch", 13)):
            written = written_matrix(text, name)[:, :columns]
            np.testing.assert_array_equal(case[name][:, :columns], written)
    if not DIVERGING.match(file.stem):
        assert gap_to_pypower(network) <= 1e-7


@pytest.mark.parametrize(
    ("name", "kilowatts"), [("case33bw", 202.677), ("case69", 224.992), ("case118zh", 1298.092)]
)
def test_feeders_in_ohms_and_kilowatts_lose_what_is_published(name, kilowatts):
    flow = opfcore.load_flow(opfcore.load_case(matpower_file(name)))
    assert 1e3 * flow.loss == pytest.approx(kilowatts, abs=5e-4)


def test_loads_given_by_a_power_factor():
    file = matpower_file("case141")
    buses, kva = opfcore.load_case(file).buses, written_matrix(file.read_text(), "bus")[:, 2]
    assert buses.pd == pytest.approx(0.85e-3 * kva)
    assert np.hypot(buses.pd, buses.qd) == pytest.approx(1e-3 * kva)


def test_expressions_in_tables():
    network = opfcore.load_case(matpower_file("case533mt_hi"))
    assert (network.base_mva, network.buses.base_kv[0]) == (50 / 3, 135 / np.sqrt(3))


@pytest.mark.parametrize("fixed", [0, 1])
def test_the_if_block_of_case8387pegase(load, four_bus_text, fixed):
    block = matpower_file("case8387pegase").read_text().rpartition("];")[2]
    free = four_bus_text.replace("250\t10;", "Inf\t-Inf;")
    units = load(f"{free}fixed = {fixed};{block}").generators
    assert units.p_min.tolist() == [100 if fixed else -np.inf, 5, 0]
    assert units.q_max.tolist() == [5 if fixed else np.inf, 50, 10]


def test_islands_joined_by_a_dc_line_solve(four_bus):
    case = opfcore.to_pypower(four_bus)
    for name, numbers in (("bus", 1), ("gen", 1), ("branch", 2), ("gencost", 0)):
        twin = case[name].copy()
        twin[:, :numbers] += 100
        case[name] = np.vstack([case[name], twin])
    network = opfcore.from_pypower(case | {"dcline": [[7, 140, 1, 30, 28, -5, 4]]})
    assert gap_to_pypower(network) <= 1e-7
