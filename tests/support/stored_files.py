"""All that opfcore tells of a stored file, as plain data.

The release that wrote the files in ``samples/release-0.1`` also wrote this account of them, as
``contents.json``. Only the interface of that release may be used here.
"""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

import opfcore

RESULTS = ("result-opf.json", "result-feeder.json", "result-function.json")
PROBLEMS = ("problem-v1-opf.toml", "problem-v1-feeder.toml")


def plain(value):
    if isinstance(value, opfcore.Buses | opfcore.Generators | opfcore.Branches | opfcore.DcLines):
        return plain(value.columns())
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return {name: plain(getattr(value, name)) for name in names if not name.startswith("_")}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def result_contents(path):
    result = opfcore.load_result(path)
    controls = result.to_pandas("controls").reset_index()
    return {**plain(result), "controls table": plain(controls.to_dict("list"))}


def problem_contents(path):
    problem = opfcore.load_problem(path)
    points = [problem.nominal, (problem.lower + problem.upper + 2 * problem.nominal) / 4]
    scores = problem.evaluate(points, threads=1)
    return plain(
        {
            "name": problem.name,
            "objective": problem.objective,
            "box": [problem.lower, problem.upper, problem.step],
            "controls": [problem.decode(point) for point in points],
            "scores": [scores.objective, scores.violation],
            "terms": opfcore.audit(problem, problem.nominal).terms,
        }
    )


def experiment_contents(folder):
    experiment = opfcore.load_experiment(folder)
    tables = ("summary", "wilcoxon", "friedman")
    return plain(
        {
            "labels": [experiment.studies, experiment.algorithms, experiment.complete],
            "runs": list(experiment.runs()),
            "printed": [(row["printed_best"], row["best"]) for row in experiment.published()],
            **{name: list(getattr(experiment, name)()) for name in tables},
        }
    )
