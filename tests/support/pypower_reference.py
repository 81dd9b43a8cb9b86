"""PYPOWER as the outside reference, and the case files of the ``matpower`` package."""

import warnings
from functools import cache

import numpy as np
from pypower.api import ppoption, runpf

import opfcore
from tests.support.packaged_cases import matpower_file


@cache
def matpower_case(name):
    return opfcore.load_case(matpower_file(name))


def run_pypower(case, tolerance=1e-8, iterations=10):
    """The solved case dictionary, or None. The defaults are PYPOWER's own."""
    options = ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=tolerance, PF_MAX_IT=iterations)
    with warnings.catch_warnings(action="ignore"):
        solved, success = runpf(case, options)
    return solved if success else None


def pypower_flow(network, tolerance=1e-10, iterations=30):
    return run_pypower(opfcore.to_pypower(network), tolerance, iterations)


def voltages(solved):
    return solved["bus"][:, 7] * np.exp(1j * np.radians(solved["bus"][:, 8]))


def gap_to_pypower(network):
    """The largest difference of a complex voltage in p.u.

    It is ``None`` if PYPOWER does not converge under its defaults, and infinite if only we do not.
    """
    solved = pypower_flow(_with_dc_lines_as_loads(network), tolerance=1e-8, iterations=10)
    if solved is None:
        return None
    with warnings.catch_warnings(action="ignore", category=opfcore.OpfcoreWarning):
        flow = opfcore.load_flow(network)
    gaps = np.abs(flow.voltage - voltages(solved))[network.buses.kind != 4]
    return gaps.max() if flow.converged else np.inf


def _with_dc_lines_as_loads(network):
    lines = network.dc_lines
    for row in np.flatnonzero(lines.in_service):
        network = network.with_dg(lines.from_bus[row], -lines.p_from[row], lines.q_from[row])
        network = network.with_dg(lines.to_bus[row], lines.p_to[row], lines.q_to[row])
    return network.replace(dc_lines=opfcore.DcLines())
