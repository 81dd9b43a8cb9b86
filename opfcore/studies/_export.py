"""Write a study out as a starting point, with its case file as bundled and so with its credit."""

from pathlib import Path

from opfcore._support.files import write_atomically
from opfcore._support.typing import FilePath
from opfcore.formats import load_case
from opfcore.problems.files import NetworkProblem, describe, place_case, write_document
from opfcore.studies._study import Study


def save_study(study: Study, problem: NetworkProblem, path: FilePath) -> Path:
    """Save ``problem``, which is the study's or a variant on the same network."""
    case = place_case(load_case(study._case), path)
    if not case.exists():
        write_atomically(case, study._case.read_bytes())
    document = {**describe(problem), "name": Path(path).stem, "case": case.name}
    if "network" in study._keys:
        document["network"] = study._keys["network"]
    comment = (
        f"Written from the study {study.name}.\n"
        "Generators and branches are numbered from 1 in file order; buses go by their number."
    )
    write_document(document, path, comment)
    return case
