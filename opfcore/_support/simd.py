"""Choose among the builds of the lane modules."""

import importlib
import os
from types import ModuleType

from opfcore._core.cpu import supported_instruction_sets
from opfcore._support.errors import UnknownNameError


def instruction_set() -> str:
    """The kernels in use: ``"avx512"``, ``"avx2"`` or ``"portable"``.

    It is the widest that the processor supports, unless the environment variable
    ``OPFCORE_SIMD`` names another.

    >>> opfcore.instruction_set() in {"avx512", "avx2", "portable"}
    True
    """
    supported = supported_instruction_sets()
    chosen = os.environ.get("OPFCORE_SIMD") or supported[-1]
    if chosen not in supported:
        hint = f"Set OPFCORE_SIMD to one that this processor runs: {', '.join(supported)}."
        raise UnknownNameError("or unsupported instruction set", chosen, [], hint)
    return chosen


def lane_module(name: str, build: str | None = None) -> ModuleType:
    """The build of a lane module for an instruction set, by default the chosen."""
    return importlib.import_module(f"opfcore._core.{name}_{build or instruction_set()}")
