"""The IEEE Common Data Format, against PYPOWER's load flow of the same data."""

import re

import numpy as np
import pytest
from pypower.api import case14, case57, ppoption, runpf

import opfcore
from tests.support.cdf_files import cdf_text


@pytest.mark.parametrize("source", [case14, case57])
def test_the_load_flow_is_that_of_the_source(load, source):
    case = source()
    case["branch"][np.flatnonzero(case["branch"][:, 8])[0], 9] = -4.5
    solved, _ = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    flow = opfcore.load_flow(load(cdf_text(case), "ieee.txt"))
    np.testing.assert_allclose(np.c_[flow.vm, flow.va], solved["bus"][:, 7:9], atol=1e-6)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: re.sub(r"(?m)^ +", "", text),
        lambda text: re.sub(r" +", " ", text),
        lambda text: re.sub(r"(?m)(?<=\S) +(?=[-\d])", "\t", text),
        lambda text: text.replace("  0.0000    0\n", "\n"),
    ],
    ids=["Windows", "shifted", "single spaces", "tabs", "blank fields"],
)
def test_columns_that_have_drifted_change_nothing(load, saved):
    text = cdf_text(case14())
    assert saved(text) != text
    assert load(saved(text), "a.txt") == load(text, "a.txt")


def test_generation_at_a_load_bus_is_a_fixed_injection(load):
    case = case14()
    case["bus"][1, 1] = 1
    buses = load(cdf_text(case), "a.txt").buses
    assert (buses.pd[1], buses.p_injected[1], buses.q_injected[1]) == (21.7, 40, 42.4)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("100.0 2026 W", "", 1, "no MVA base"),
        ("    94.20", " x", 5, "does not fit the columns of a bus"),
        ("   1    5", "   1   55", 20, "no such bus"),
        ("-999\nEND OF DATA", "", 18, "do not end"),
    ],
)
def test_a_fault_is_named_with_its_line(load, old, new, line, cause):
    with pytest.raises(opfcore.FileError, match=cause) as caught:
        load(cdf_text(case14()).replace(old, new), "a.txt")
    assert caught.value.line == line
