"""Against MATPOWER's own converters and writer. These tests are skipped without Octave."""

import shutil
import subprocess
import warnings

import numpy as np
import pytest
from pypower.api import case57

import opfcore
from tests.support.cdf_files import cdf_text
from tests.support.packaged_cases import MATPOWER
from tests.support.raw_files import raw_text

OCTAVE = shutil.which("octave-cli")
pytestmark = pytest.mark.skipif(OCTAVE is None, reason="Octave is not installed")

PACKAGED = ("t_psse_case2.raw", "t_psse_case3.raw", "t_case9_save2psse.raw")
WRITTEN = {"v30.raw": raw_text(30), "v33.raw": raw_text(33), "ieee57.cdf": cdf_text(case57())}
# runpf fails on the row of names that cdf2mpc gives.
UNNAMED = "m = rmfield(m, 'bus_name');"
SAVED = {
    "with_constraints.m": "m = case9; m.A = sparse(1, [19 20], [1 1], 1, 24); m.l = 0; m.u = 3;",
    "unit_off.m": "m = case30pwl; m.gen(6, 8) = 0; m.gencost(6, 5:end) = 0;",
    "with_reserves.m": "m = toggle_reserves(t_case30_userfcns, 'on');",
    "solved.m": "m = runopf(case9, o);",
    "plain.mat": "m = case14; m.A = sparse(1, 2, 1, 1, 38); m.l = 0; m.u = 1;",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each file, and beside it the bus numbers and voltages of MATPOWER's load flow."""
    folder = tmp_path_factory.mktemp("octave")
    for name in PACKAGED:
        shutil.copy(MATPOWER / "lib" / "t" / name, folder)
    for name, text in WRITTEN.items():
        (folder / name).write_text(text)
    parts = ("lib", "lib/t", "data", "mips/lib", "mp-opt-model/lib", "mptest/lib")
    script = [f"addpath('{MATPOWER / part}');" for part in parts]
    script.append("o = mpoption('verbose', 0, 'out.all', 0, 'pf.tol', 1e-10);")
    for name in (*PACKAGED, *WRITTEN, *SAVED):
        converter = "cdf2mpc" if name.endswith(".cdf") else "psse2mpc"
        saving = f"{SAVED.get(name)} savecase('{name}', m); m = loadcase('{name}');"
        script.append(saving if name in SAVED else f"m = {converter}('{name}', 0); {UNNAMED}")
        script.append(f"r = runpf(m, o); v = r.bus(:, [1 8 9]); save -ascii -double {name}.v v;")
    subprocess.run([OCTAVE, "-q", "--eval", "\n".join(script)], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", [*PACKAGED, *WRITTEN, *SAVED])
def test_the_voltages_are_matpowers(folder, name):
    bus, vm, va = np.loadtxt(folder / f"{name}.v").T
    with warnings.catch_warnings(action="ignore"):
        flow = opfcore.load_flow(opfcore.load_case(folder / name))
    ours = dict(zip(flow.bus, flow.voltage, strict=True))
    assert ours.keys() == set(bus)
    assert np.abs([ours[number] for number in bus] - vm * np.exp(1j * np.radians(va))).max() < 1e-6
