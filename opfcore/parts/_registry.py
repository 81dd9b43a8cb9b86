"""A part is built in if its package exports it. Nothing else lists the parts."""

import inspect
import re
from types import ModuleType
from typing import Any


def built_in(package: ModuleType, base: type) -> list[Any]:
    """The package's kinds of ``base``."""
    classes = (value for value in vars(package).values() if inspect.isclass(value))
    kinds = [kind for kind in classes if issubclass(kind, base) and not inspect.isabstract(kind)]
    return sorted(kinds, key=lambda kind: getattr(kind, "_rank", 0))


def file_key(kind: type) -> str:
    """The name of a part in a problem file, such as ``phase_shift``."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind.__name__).lower()
