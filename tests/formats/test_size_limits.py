"""Reading stays linear in a file's size, and what passes a stated limit is refused."""

import contextlib
import struct
import sys
import tracemalloc
import zlib

import pytest

import opfcore
from opfcore._support.files import MAX_FILE_BYTES
from opfcore.formats._cells import sheet
from opfcore.formats._matlab import binary, scanner
from opfcore.formats._matlab.expressions import MAX_DEPTH


@contextlib.contextmanager
def usage():
    """The peak of memory in bytes, and the calls made, which stand in for time."""
    used = {"calls": 0}

    def count(*_):
        used["calls"] += 1

    tracemalloc.start()
    sys.setprofile(count)
    try:
        yield used
    finally:
        sys.setprofile(None)
        used["bytes"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()


def write_chain(path, buses):
    rows = "".join(f"{bus},{bus + 1},0.11,0.23,{bus}\n" for bus in range(1, buses))
    table = path.with_suffix(".csv")
    table.write_text(f"Base kV: 11\nfrom,to,r_ohm,x_ohm,p_kw\n{rows}")
    if path != table:
        opfcore.save_case(opfcore.load_case(table), path)


@pytest.mark.parametrize("suffix", [".m", ".mat", ".csv"])
def test_four_times_the_buses_cost_four_times_as_much(tmp_path, suffix):
    costs = []
    for buses in (100, 400):
        write_chain(path := tmp_path / f"chain{suffix}", buses)
        with usage() as used:
            assert len(opfcore.load_case(path).buses) == buses
        costs.append(used)
    for measure in ("calls", "bytes"):
        assert costs[1][measure] < 4.5 * costs[0][measure]


@pytest.mark.parametrize("name", ["a.m", "a.mat", "a.csv"])
def test_a_file_beyond_the_limit_is_refused_unread(tmp_path, name):
    with (tmp_path / name).open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with usage() as used, pytest.raises(opfcore.FileError, match="limit is 256 MiB"):
        opfcore.load_case(tmp_path / name)
    assert used["bytes"] < 1e6


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("[", "]"), ("abs(", ")"), ("-", "")])
def test_depth_is_read_to_the_limit_and_refused_beyond(load, four_bus_text, opening, closing):
    def nested(depth):
        return f"{four_bus_text}mpc.baseMVA = {opening * depth}50{closing * depth};"

    assert load(nested(MAX_DEPTH)).base_mva == 50
    for depth in (MAX_DEPTH + 1, 100_000):
        with pytest.raises(opfcore.FileError, match="more than 32 deep"):
            load(nested(depth))


@pytest.mark.parametrize(
    "script",
    [
        "x = zeros(1e5, 1e5);",
        "x = 1:1e12;",
        "x(1e9, 1e9) = 1;",
        "x = (1:1e5)' * (1:1e5);",
        "x = (1:1e5)' + (1:1e5);",
        "x = 1; x = x(ones(1, 1e5), ones(1, 1e5));",
        "x = 1;" + "x = [x x];" * 60,
        "x = {1};" + "x = {x x x x};" * 30,
        "x.a = 1;" + "x.a = x; x.b = x;" * 30,
        "if 1\n" * 1000,
    ],
    ids=lambda script: script[:24],
)
def test_a_short_file_cannot_ask_for_much(load, script):
    with pytest.raises(opfcore.FileError, match="limit"):
        load(script)


@pytest.mark.parametrize(
    ("name", "start", "unit"),
    [
        ("a.m", "x = [", "."),
        ("a.m", "x = [", "1"),
        ("a.m", "x = [1", ", "),
        ("a.m", "x = '", "''"),
        ("a.m", "", "%\n"),
        ("a.m", "", " "),
        ("a.csv", "from,to\n", "1"),
        ("a.csv", "from,to\n", ","),
        ("a.csv", "from,to\n", '"'),
        ("a.csv", "from,to\nbase kv", " :"),
    ],
)
def test_a_long_run_of_one_thing_ends(load, name, start, unit):
    """A pattern that backtracks would take hours over these."""
    with pytest.raises(opfcore.FileError):
        load(start + unit * 500_000, name)


def test_tokens_and_cells_are_limited(load, monkeypatch, samples):
    monkeypatch.setattr(scanner, "MAX_TOKENS", 100)
    monkeypatch.setattr(sheet, "MAX_CELLS", 40)
    with pytest.raises(opfcore.FileError, match="limit of 100 tokens"):
        load("x = 1" + "+1" * 50)
    with pytest.raises(opfcore.FileError, match="limit of 40 cells"):
        opfcore.load_case(samples / "feeder.csv")


def test_a_mat_file_is_not_unpacked_beyond_the_limit(load, monkeypatch):
    monkeypatch.setattr(binary, "MAX_FILE_BYTES", 2**20)
    packed = zlib.compress(bytes(2**24), 1)
    data = b" " * 124 + b"\x00\x01IM" + struct.pack("<II", 15, len(packed)) + packed
    with usage() as used, pytest.raises(opfcore.FileError, match="unpacks to more than"):
        load(data, "a.mat")
    assert used["bytes"] < 2**22
