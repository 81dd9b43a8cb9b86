"""The time of a paper's whole experiment, report included, against PYPOWER's load flow."""

import subprocess
import sys
import tempfile
import time

import opfcore
from benchmarks import harness

EVENTS = [
    study.name
    for study in map(opfcore.study, opfcore.list_studies("ieee30/*"))
    if any(entry.paper == "ali-opf" for entry in study.published)
]
VARIANTS = ["c2ode-fr", "c2ode-ecm", "c2ode-fr-ecm", "c2ode-ecm-fr"]
EVALUATIONS = 15_000
PYPOWER_FLOWS_TIMED = 100


def pypower_seconds() -> float:
    """The mean time of one ``runpf`` on the same network."""
    from pypower.api import ppoption, runpf

    case = opfcore.to_pypower(opfcore.study(EVENTS[0]).problem.network)
    options = ppoption(VERBOSE=0, OUT_ALL=0)
    assert runpf(case, options)[1]
    start = time.perf_counter()
    for _ in range(PYPOWER_FLOWS_TIMED):
        runpf(case, options)
    return (time.perf_counter() - start) / PYPOWER_FLOWS_TIMED


def command_seconds(runs: int, workers: int) -> float:
    """The whole command, from the start of Python to the last file, in a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "opfcore", "compare", *EVENTS, "--out", folder]
        command += ["--algorithms", ",".join(VARIANTS), "--evaluations", str(EVALUATIONS)]
        command += ["--runs", str(runs), "--workers", str(workers)]
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


def main() -> None:
    parser = harness.arguments(__doc__)
    parser.add_argument("--runs", type=int, default=25, help="of each variant on each event")
    options = parser.parse_args()

    # PYPOWER is timed between the commands, and its best counts.
    flows, commands = [pypower_seconds()], {}
    for workers in (1, 2):
        commands[workers] = command_seconds(options.runs, workers)
        flows.append(pypower_seconds())
    flow = min(flows)

    evaluations = len(EVENTS) * len(VARIANTS) * options.runs * EVALUATIONS
    rows = [
        (workers, f"{seconds:.1f}", f"{seconds / flow:,.0f}", f"{commands[1] / seconds:.2f}")
        for workers, seconds in commands.items()
    ]
    header = ["Workers", "Seconds", "PYPOWER load flows in that time", "Speed-up"]
    lead = (
        f"{len(VARIANTS)} C2oDE variants, {options.runs} runs each, on {len(EVENTS)} studies of "
        f"the 30-bus system: {evaluations:,} load flows. The time is that of the whole `opfcore "
        f"compare` command, with its plots and report. One PYPOWER `runpf` took "
        f"{1000 * flow:.1f} ms."
    )
    harness.publish("experiments", f"{lead}\n\n{harness.table(header, rows)}", write=options.write)


if __name__ == "__main__":
    main()
