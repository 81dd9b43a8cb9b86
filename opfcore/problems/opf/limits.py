"""The same as :mod:`opfcore.limits`, under the name that release 0.1 also had."""

from opfcore.limits import *  # noqa: F403
from opfcore.limits import __all__ as __all__
