"""AC OPF over several periods on PGLib's networks, with optima from outside this project.

The first three are from the tests of ExaModelsPower.jl. The others are from a separate Ipopt model.
"""

import numpy as np

import opfcore
from opfcore.controls import Storage
from opfcore.limits import Ramp
from tests.support.pglib import pglib_case

REFERENCES = {
    "case5 ramps": 78_491.042,
    "case3 ramps storage": 25_358.828,
    "case5 ramps storage": 68_782.013,
    "case118": 1_945_128.84,
    "case118 ramps": 1_945_800.44,
    "case118 ramps storage": 1_945_411.33,
}
# Every second half hour of Montoya's day (MIT licence).
DAY = 0.6 + 0.4 * np.fromstring(
    "0.28 0.22 0.2 0.18 0.2 0.26 0.34 0.5 0.68 0.78 0.86 0.92 "
    "0.94 0.84 0.9 0.9 0.9 0.9 0.84 1 0.94 0.84 0.68 0.5",
    sep=" ",
)
_CASES = {"case3": "case3_lmbd", "case5": "case5_pjm", "case118": "case118_ieee"}


def pglib_problem(name, days=1):
    case, *features = name.split()
    network, stores = pglib_case(_CASES[case]), []
    if "storage" in features and case == "case118":
        both = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
        stores = [Storage(bus, 800, mw=200, **both) for bus in (59, 90)]
    elif "storage" in features:
        data = {"mw": 72, "charge_mw": 100, "charge_efficiency": 0.9, "discharge_efficiency": 0.85}
        data |= {"converter_r": 0.1, "mvar": (-1000, 1000), "start": 1 / 200, "end": 0}
        stores = [Storage(bus, 200, **data) for bus in ((2, 4) if case == "case5" else (2,))]
        if case == "case5":
            network = network.replace(
                buses=network.buses.replace(kind=[2, 2, 2, 3, 2]),
                generators=network.generators.replace(bus=[1, 2, 3, 4, 5]),
            )
    limits = [Ramp("all", share=0.1)] * ("ramps" in features)
    plain = opfcore.OptimalPowerFlow(network, controls=stores, limits=limits)
    load = np.tile(DAY, days) if case == "case118" else [1, 0.9, 0.8, 0.95, 1]
    return opfcore.MultiPeriodProblem(plain, opfcore.Periods(load=load))
