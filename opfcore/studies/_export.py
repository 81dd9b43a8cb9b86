"""Write a study out as a starting point, with its case file as bundled and so with its credit."""

from pathlib import Path
from textwrap import wrap

from opfcore._support.files import write_atomically
from opfcore._support.typing import FilePath
from opfcore.formats import load_case
from opfcore.problems.files import (
    NetworkProblem,
    describe,
    place_case,
    save_problem,
    write_document,
)
from opfcore.studies._catalog import entry, problem_keys
from opfcore.studies._study import Study


def save_study(study: Study, problem: NetworkProblem, path: FilePath) -> Path:
    """Save ``problem``, which is the study's or a variant on the same network."""
    if study._case is None:
        return save_problem(problem, path)
    case = place_case(load_case(study._case), path)
    if not case.exists():
        write_atomically(case, study._case.read_bytes())
    document = {**describe(problem), "name": Path(path).stem, "case": case.name}
    if "network" in (keys := problem_keys(study.name)):
        document["network"] = keys["network"]
    comment = (
        f"Written from the study {study.name}.\n"
        + "".join(f"{line}\n" for line in wrap(entry(study.name).get("source", ""), 96))
        + "Generators and branches are numbered from 1 in file order; buses go by their number."
    )
    write_document(document, path, comment)
    return case
