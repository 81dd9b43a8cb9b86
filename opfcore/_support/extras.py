"""Import optional dependencies, or say how to install them."""

import importlib
from typing import Any

from opfcore._support.errors import MissingExtraError


def import_extra(module: str, *, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'Run `pip install ".[{extra}]"` in the opfcore checkout.'
        ) from error
