"""The same as :mod:`opfcore.controls`, under the name that release 0.1 also had."""

from opfcore.controls import *  # noqa: F403
from opfcore.controls import __all__ as __all__
