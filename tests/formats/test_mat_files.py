"""MAT-files, against SciPy's reader and writer and files that MATLAB wrote."""

import io
import struct

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.sparse import eye

import opfcore
from opfcore.formats._matlab.binary import read_variables
from tests.support.octave_text import octave_text
from tests.support.packaged_cases import MATPOWER


def mat_bytes(variables, **options):
    stream = io.BytesIO()
    savemat(stream, variables, **options)
    return stream.getvalue()


@pytest.fixture
def case(four_bus):
    return opfcore.to_pypower(four_bus)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", ["mpc", "results", None])
def test_a_case_is_a_struct_of_any_name_or_loose_matrices(load, four_bus, case, name, compressed):
    variables = {name: case, "scratch": eye(3), "z": 1j} if name else case
    assert load(mat_bytes(variables, do_compression=compressed), "four_bus.mat") == four_bus


def test_files_from_matlab_read_as_in_scipy():
    files = sorted((MATPOWER / "lib" / "t").glob("soln9*.mat"))
    assert len(files) >= 8
    for file in files:
        ours = read_variables(file.read_bytes())
        theirs = {name: value for name, value in loadmat(file).items() if name[0] != "_"}
        assert ours.keys() == theirs.keys()
        for name, value in theirs.items():
            np.testing.assert_array_equal(ours[name], value)


def test_a_big_endian_file():
    flags, shape = struct.pack(">IIII", 6, 8, 6, 0), struct.pack(">IIii", 5, 8, 1, 2)
    body = flags + shape + struct.pack(">HH4s", 1, 1, b"x") + struct.pack(">IIdd", 9, 16, 1.5, -2)
    data = b" " * 124 + b"\x01\x00MI" + struct.pack(">II", 14, len(body)) + body
    assert read_variables(data)["x"].tolist() == loadmat(io.BytesIO(data))["x"].tolist()


def test_scipy_reads_what_we_write(tmp_path, four_bus, case):
    opfcore.save_case(four_bus, tmp_path / "a.mat")
    written = loadmat(tmp_path / "a.mat", simplify_cells=True)["mpc"]
    for field, value in case.items():
        np.testing.assert_array_equal(written[field], value)


def test_octaves_text_is_read_too(load, four_bus, case):
    assert load(octave_text("mpc", {"bus_name": ["a", "b c"]} | case), "a.mat") == four_bus


def test_sparse_constraints_are_noted(load, case):
    network = load(mat_bytes({"mpc": case | {"A": eye(2)}}), "a.mat")
    assert "extra linear constraints (A)" in network.unmodelled[0]


def test_what_cannot_be_read_is_named(load, case):
    whole = mat_bytes({"mpc": case})
    for content, cause in [
        (mat_bytes({"a": case, "b": case}), r"several cases \(a, b\)"),
        (mat_bytes({"x": 1}), "no MATPOWER case"),
        (mat_bytes({"mpc": case | {"bus": case["bus"] + 1j}}), "real numbers"),
        (mat_bytes({"bus": case["bus"]}, format="4"), "'-v7'"),
        (whole[:124] + b"\x00\x02IM" + whole[128:], "7.3"),
        (b"# Created by Octave", "'-v7'"),
        (whole[:-40], "cut short"),
    ]:
        with pytest.raises(opfcore.FileError, match=cause):
            load(content, "a.mat")
