"""The bundled studies: problems from the literature, with what has been published on them."""

from opfcore.studies._catalog import objective_difference as objective_difference
from opfcore.studies._export import save_study as save_study
from opfcore.studies._papers import PAPERS as PAPERS
from opfcore.studies._study import Published, Study, list_studies, study
from opfcore.studies._target import Target as Target
from opfcore.studies._target import is_case_file as is_case_file
from opfcore.studies._target import resolve_network as resolve_network
from opfcore.studies._target import resolve_target as resolve_target

__all__ = ["Published", "Study", "list_studies", "study"]
