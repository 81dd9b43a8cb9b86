"""The same as :mod:`opfcore.terms`, under the name that release 0.1 also had."""

from opfcore.parts import GeneratorTerm as GeneratorTerm
from opfcore.terms import *  # noqa: F403
from opfcore.terms import __all__ as __all__
