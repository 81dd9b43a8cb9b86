"""Cheap problems for experiments, and experiments with chosen outcomes."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

import opfcore
from opfcore.experiments import Run
from opfcore.experiments._plan import plan_comparison
from opfcore.experiments._store import Store

ROOT = Path(opfcore.__file__).parent.parent
FAILED = object()


def bowl(centre=0.0, name="bowl"):
    return opfcore.FunctionProblem(
        lambda x: ((x - centre) ** 2).sum(axis=1), [-1] * 3, [2] * 3, vectorized=True, name=name
    )


def staged(folder, outcomes):
    """An experiment from {study: {algorithm: [outcome per seed]}}.

    An outcome is an objective, a 1-tuple of one for an infeasible run, FAILED, or None for no run.
    """
    first = next(iter(outcomes.values()))
    plan = plan_comparison(
        {study: bowl() for study in outcomes},
        dict.fromkeys(first, "de"),
        runs=len(next(iter(first.values()))),
        evaluations=100,
        seed=1,
    )
    with Store.for_writing(folder, plan.settings) as store:
        for slot in store.run_keys():
            study, label = list(outcomes)[slot.case], list(first)[slot.method]
            outcome = outcomes[study][label][slot.seed - 1]
            if outcome is not None:
                identity = {"study": study, "algorithm": label, "seed": slot.seed, "opfcore": "0"}
                store.save(slot, Run(**identity, **_fields(outcome)))
    return opfcore.load_experiment(folder)


def _fields(outcome):
    if outcome is FAILED:
        return {"error": "ValueError: <b>=boom</b>"}
    if isinstance(outcome, tuple):
        return {"objective": float(outcome[0]), "violation": 0.1, "seconds": 1.0}
    history = {"history_evaluations": (50, 100), "history_objective": (outcome + 10.0, outcome)}
    return {"objective": float(outcome), "feasible": True, "seconds": 3.0, **history}


def outcomes(experiment):
    """Everything about the runs that must not depend on where or when they were made."""
    return [{**vars(run), "seconds": None} for run in experiment.runs()]


def untimed_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return [{**row, "seconds": None} for row in csv.DictReader(file)]


def start_python(*arguments, **options):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **options.pop("env", {})}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(command, env=environment, **{**pipes, **options})


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (met := condition()):
        assert time.monotonic() < deadline, "The wait timed out."
        time.sleep(0.01)
    return met
