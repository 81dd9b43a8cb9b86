"""The default solver on the feeder studies, and on feeders and limits that no study has.

Times are processor times on one thread, counted in PYPOWER load flows of the same feeder.
"""

from functools import partial

import numpy as np

import opfcore
from benchmarks import harness
from benchmarks.seeds import scored
from opfcore import controls
from tests.support.pypower_reference import matpower_case, pypower_flow

SEEDS = range(1, 11)
OTHER_SEEDS = range(1, 4)
CLOSE = 1e-4


def run(problem, seeds):
    """Each seed's objective, infinite unless feasible, and the cells that say what a run took."""
    flow = partial(pypower_flow, problem.network, 1e-8)
    solve = partial(opfcore.solve, problem, threads=1)
    results, seconds, flows = [], [], []
    for seed in seeds:
        flows += [harness.processor_time(flow)[0] for _ in range(2)]
        taken, result = harness.processor_time(partial(solve, seed=seed))
        results.append(result)
        seconds.append(taken)
    objectives = scored(results)
    evaluations = np.median([result.evaluations for result in results])
    return objectives, [f"{evaluations:,.0f}", f"{max(seconds) / np.median(flows):.0f}"]


def study_row(name):
    study = opfcore.study(name)
    objectives, effort = run(study.problem, SEEDS)
    close = (objectives <= study.reference + CLOSE * abs(study.reference)).sum()
    return [
        f"`{name}`", f"{study.reference:.3f}", f"{objectives.max():.3f}",
        f"{close} of {len(SEEDS)}", *effort,
    ]  # fmt: skip


def studies_of(kind):
    names = (name for name in opfcore.list_studies() if name.startswith("feeder"))
    return [name for name in names if isinstance(opfcore.study(name).problem, kind)]


def mix_of_devices(network):
    devices = [
        controls.Capacitor("any", sizes=[0, 0.3, 0.6, 1.2], count=2),
        controls.DG("any", 0, 1, power_factor=(0.9, 1)),
        controls.RegulatingDG("any", 0, 1, mvar=0.3),
        controls.Load("any", 0.3, 0.3),
        controls.Tap("6-26", 0.95, 1.05, step=0.00625),
        controls.SubstationTap(1, 1, 1.03, step=0.01),
    ]
    return opfcore.FeederProblem(network, controls=devices, voltage_limits=(0.95, 1.04))


def other_problems():
    feeder33 = opfcore.study("feeder33/joint").problem
    return {
        "`case136ma`, switches": opfcore.FeederProblem(matpower_case("case136ma")),
        "`case70da` (two substations), 3 units": opfcore.FeederProblem(
            matpower_case("case70da"), dg_units=3
        ),
        "`feeder33/joint`, voltages from 0.985 p.u.": feeder33.replace(voltage_limits=(0.985, 1.1)),
        "`feeder33`, switches and six kinds of device": mix_of_devices(feeder33.network),
        "`feeder33/joint`, voltage deviation": feeder33.replace(objective="voltage_deviation"),
    }


def other_row(label, problem):
    objectives, effort = run(problem, OTHER_SEEDS)
    return [label, f"{objectives.min():.6g}", f"{objectives.max():.6g}", *effort]


def main():
    options = harness.arguments(__doc__).parse_args()
    effort = ["Median evaluations", "Longest run, in PYPOWER load flows"]
    studies = harness.table(
        ["Study", "Reference, kW", "Worst seed, kW", f"Within {CLOSE:.2%}", *effort],
        [study_row(name) for name in studies_of(opfcore.FeederProblem)],
    )
    others = harness.table(
        ["Problem", f"Best of {len(OTHER_SEEDS)} seeds", "Worst", *effort],
        [other_row(label, problem) for label, problem in other_problems().items()],
    )
    harness.publish("feeder_solver", f"{studies}\n\n{others}", write=options.write)


if __name__ == "__main__":
    main()
