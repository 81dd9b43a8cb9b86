"""The bundled studies: problems from the literature, with what has been published on them."""

from opfcore.studies._study import Published, Study, list_studies, study

__all__ = ["Published", "Study", "list_studies", "study"]
