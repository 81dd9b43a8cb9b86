"""Damaged input gives a network and its load flow, or one of our errors, and nothing else."""

import contextlib
import io
import json
import os
import random
import re
import warnings
import zipfile

import numpy as np
import pandapower
import pandapower.networks
import pytest
from pypower.api import case9
from scipy.io import savemat

import opfcore
from opfcore.formats._plain import network_from_plain
from tests.support.cdf_files import cdf_text
from tests.support.octave_text import octave_text
from tests.support.raw_files import raw_text
from tests.support.workbooks import WRITERS

pytestmark = pytest.mark.filterwarnings("error", "ignore::opfcore.OpfcoreWarning")

TRIALS = int(os.environ.get("OPFCORE_MUTATIONS", "80"))
SCRIPT = """
define_constants; [PQ, PV] = idx_bus;
k = find(isinf(mpc.gen(:, QMAX)) & mpc.gen(:, PG) > 0);
if any(k) && size(k, 1) < 3, mpc.gen(k, [QMAX QMIN]) = [1 -1] * sqrt(9e2); else x = {'a'}; end
mpc.branch(end, :) = []; mpc.bus(2:end, PD) = max(mpc.bus(2:end, PD)', 1) .^ 2 / 1e3;
mpc.dcline = [10 40 1 10 9 0 0 1 1 0 20 -9 9 -9 9 1 0.01];
"""
PROGRAM = """
clc; mpc = loadcase('base'); figure; hold on
for k = 1:size(mpc.bus, 1)
  switch mpc.bus(k, 2), case {1, 2}, mpc.bus(k, 3) = 2 * mpc.bus(k, 3); otherwise, continue; end
end
mpc.A = sparse([1 1], [2 3], [1 -1], 1, 14); y = repmat(mod(1:3, 2), 2, 1); z = 3j;
while rand > 0.5, y(5) = 1; end
"""
BARE = {"branch_columns": "-,from,to,r,x", "bus_columns": "bus,type,v,pd,qd,pg,qg"}
BARE |= {"bus_types": "slack=1,pv=2,pq=3", "impedance_unit": "pu", "power_unit": "MW"}
TEXTS = {
    "v30.raw": (raw_text(30), {}),
    "v35.raw": (raw_text(35), {}),
    "octave.mat": (octave_text("mpc", {"bus_name": ["a", "b"]} | case9()), {}),
    "a.cdf": (cdf_text(case9()), {}),
    "saadat.m": (
        "basemva = 100;\nbusdata = [1 1 1.05 0 0 0 0 0 0 0 0\n2 0 1 0 40 25 0 0 0 0 5\n"
        "3 2 1.04 0 0 0 20 0 -9 9 0];\nlinedata = [1 2 .02 .04 .01 1; 2 3 0 .03 0 0.98];\nlfybus",
        {},
    ),
    "bare.txt": (
        "% in p.u.\n1 1 2 0.02 0.04\n2 2 3 0.01 0.03\n\n"
        "1 1 1.05 0 0 0 0\n2 3 1 40 25 0 0\n3 2 1.04 0 0 20 0\n",
        BARE | {"base_mva": 100},
    ),
    "spaced.dat": (
        "From bus  To bus  R  X  G (S)  B (S)  P (kW)  Q (kVAr)  Cap  Customers\n"
        "1 2 1 2 0.2 -0.4 50 20 0 4\n2 3 2 2 0.25 -0.25 80 40 30 7\nTie lines\n1 3 1 2 0.2 -0.4\n",
        {"base_kv": 11, "impedance_unit": "ohm"},
    ),
}
NUMBERS = [0, -1, 1, 2, 3, 4, 0.5, 1e-320, 1e18, 1e308, -1e308, np.inf, -np.inf, np.nan]
PIECES = [*map(str, NUMBERS), *"[](){}'\",;:%#=.^\n\t \u00e9\u0663", "...", "end", "[]", "1e999"]
OBJECTS = [None, "a", 1j, 10**400, [], [[]], [1, [2]], {}, {"state": 1}, np.ones((2, 2, 2)), True]


def mutated_text(text, rng):
    parts = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(parts))
        if rng.random() < 0.5:  # Most other changes stop at the syntax.
            numbers = [index for index, part in enumerate(parts) if part[0].isdigit()]
            parts[rng.choice(numbers or [at])] = str(rng.choice(NUMBERS))
        else:
            new = [rng.choice(rng.choice([PIECES, parts]))] * rng.randint(0, 1)
            parts[at : at + rng.choice([0, 1, 1, 20])] = new
    return "".join(parts)


def mutated_bytes(data, rng):
    damaged = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        damaged[rng.randrange(len(data))] = rng.choice([0, 1, 2, 4, 14, 255, rng.randrange(256)])
    return bytes(damaged[: rng.choice([None, None, None, rng.randrange(len(data))])])


def mutated_case(case, rng):
    name = rng.choice([*case, "branch_g", "order", "unmodelled", 5])
    value = case.get(name)
    if not isinstance(value, np.ndarray) or rng.random() < 0.2:
        return case | {name: rng.choice([*OBJECTS, *NUMBERS, np.array(["a", "b"])])}
    value = value.copy()
    value.flat[rng.randrange(value.size)] = rng.choice(NUMBERS)
    shapes = [value.T, value[1:], value[:, : rng.randrange(14)], value.ravel()]
    return case | {name: value if rng.random() < 0.8 else rng.choice(shapes)}


def mutated_json(data, rng):
    if not isinstance(data, dict | list) or not data or rng.random() < 0.1:
        return rng.choice([*NUMBERS, None, "a", [], {}, [[1]], 10**400])
    key = rng.choice(list(data) if isinstance(data, dict) else range(len(data)))
    changed = data.copy()
    changed[key] = mutated_json(data[key], rng)
    return changed


def check(read, trials=TRIALS):
    """Both outcomes must occur, or the mutations test little."""
    loaded = 0
    for seed in range(trials):
        try:
            network = None
            with contextlib.suppress(opfcore.InputError):
                network = read(random.Random(seed))
            if network is not None:
                loaded += 1
                assert opfcore.from_pypower(opfcore.to_pypower(network)) == network
                with contextlib.suppress(opfcore.InputError):
                    flow = opfcore.load_flow(network)
                    assert not flow.converged or np.isfinite(flow.voltage).all()
        except Exception as error:
            error.add_note(f"The seed is {seed}.")
            raise
    assert 0 < loaded < trials


def test_m_files(load, four_bus_text):
    check(lambda rng: load(mutated_text(four_bus_text, rng)))


def test_m_statements(load, four_bus_text):
    assert len(load(four_bus_text + SCRIPT).branches) == 4
    check(lambda rng: load(four_bus_text + mutated_text(SCRIPT, rng)))


@pytest.mark.parametrize("pattern", ["feeder.csv", "three_bus/*.csv"])
def test_csv_files(load, samples, pattern):
    text = "\n".join(file.read_text() for file in sorted(samples.glob(pattern)))
    check(lambda rng: load(mutated_text(text, rng), "a.csv"))


def test_m_loops_and_other_statements(load, four_bus_text):
    load(four_bus_text, "base.m")
    with warnings.catch_warnings(action="ignore"):
        assert load(PROGRAM, "a.m").buses.pd[2] == 180
    check(lambda rng: load(mutated_text(PROGRAM, rng), "a.m"))


@pytest.mark.parametrize("name", TEXTS)
def test_other_text_formats(load, name):
    text, options = TEXTS[name]
    assert len(load(text, name, **options).buses) > 2
    check(lambda rng: load(mutated_text(text, rng), name, **options))


@pytest.mark.parametrize("name", ["bare.txt", "spaced.dat"])
def test_advice(load, name):
    """Without their options these go through the guesses."""
    text, options = TEXTS[name]
    check(lambda rng: load(mutated_text(text, rng), name, **rng.choice([options, {}, {}])))


@pytest.mark.parametrize("suffix", WRITERS)
def test_workbooks(load, suffix):
    rows = [["Base kV", 11], ["from", "to", "R (ohm)", "X (ohm)", None, "bus", "P (kW)"]]
    data = WRITERS[suffix]({"a": [*rows, [1, 2, 0.3, 0.4, None, 2, 50], [2, 3, 1, 1, None, 3, 9]]})

    def mutated(rng):
        if suffix == ".xls" or rng.random() < 0.3:
            return mutated_bytes(data, rng)
        stream = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream, "w") as copy:
            for name in source.namelist():
                text = source.read(name).decode()
                holds_cells = name.endswith(("sheet1.xml", "content.xml"))
                copy.writestr(name, mutated_text(text, rng) if holds_cells else text)
        return stream.getvalue()

    check(lambda rng: load(mutated(rng), f"a{suffix}"))


@pytest.mark.filterwarnings("ignore")
def test_pandapower_json(load):
    text = pandapower.to_json(pandapower.networks.simple_four_bus_system())
    start, end = text.index('"bus"'), text.index('"motor"')

    def read(rng):
        part = mutated_text(text[start:end], rng)
        with warnings.catch_warnings(action="ignore"):
            return load(text[:start] + part + text[end:], "a.json")

    check(read, TRIALS // 5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_bytes_of_text(load, four_bus_text, encoding):
    check(lambda rng: load(mutated_bytes(four_bus_text.encode(encoding), rng)))


@pytest.mark.parametrize("compressed", [False, True])
def test_mat_files(load, four_bus, compressed):
    stream = io.BytesIO()
    case = opfcore.to_pypower(four_bus) | {"bus_name": np.array(["a", "b"], dtype=object)}
    savemat(stream, {"mpc": case}, do_compression=compressed)
    data = b" " * 116 + stream.getvalue()[116:]  # The header holds the time of day.
    check(lambda rng: load(mutated_bytes(data, rng), "a.mat"))


def test_dictionaries(load, four_bus_text):
    case = opfcore.to_pypower(load(four_bus_text + SCRIPT))
    check(lambda rng: opfcore.from_pypower(mutated_case(case, rng)))


def test_stored_networks(samples):
    stored = json.loads((samples / "network-1.json").read_text())
    check(lambda rng: network_from_plain(mutated_json(stored, rng)))
