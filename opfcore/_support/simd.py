"""Choose among the builds of the lane modules."""

import importlib
import os
from functools import cache
from importlib.util import find_spec
from types import ModuleType

from opfcore._core.cpu import supported_instruction_sets
from opfcore._support.errors import UnknownNameError


@cache
def usable_builds(name: str = "newton") -> list[str]:
    """The instruction sets that this processor runs and a module was built for, slowest first."""
    sets = supported_instruction_sets()
    return [each for each in sets if find_spec(f"opfcore._core.{name}_{each}")] or sets[:1]


def instruction_set() -> str:
    """The kernels in use: ``"avx512"``, ``"avx2"`` or ``"portable"``.

    It is the widest that was built and that the processor supports, unless the environment
    variable ``OPFCORE_SIMD`` names another.

    >>> opfcore.instruction_set() in {"avx512", "avx2", "portable"}
    True
    """
    supported = usable_builds()
    chosen = os.environ.get("OPFCORE_SIMD") or supported[-1]
    if chosen not in supported:
        hint = f"Set OPFCORE_SIMD to one that was built and that runs here: {', '.join(supported)}."
        raise UnknownNameError("or unsupported instruction set", chosen, [], hint)
    return chosen


def lane_module(name: str, build: str | None = None) -> ModuleType:
    """The build of a lane module for an instruction set, by default the chosen."""
    return importlib.import_module(f"opfcore._core.{name}_{build or instruction_set()}")
