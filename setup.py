"""Build the compiled core.

Every ``src_cython/SUBJECT/NAME.pyx`` becomes ``opfcore._core.NAME``. Each of ``LANE_MODULES``
is compiled once per instruction set, as ``opfcore._core.NAME_portable``, ``NAME_avx2`` and
``NAME_avx512``, and the choice among them is made at import.

``OPFCORE_CHECKED=1`` turns Cython's bounds checks back on.
"""

import os
import sys
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCES = Path("src_cython")
SUBJECTS = sorted(str(folder) for folder in SOURCES.iterdir() if folder.is_dir())
LANE_MODULES = [SOURCES / "powerflow" / "newton.pyx", SOURCES / "radial" / "sweep.pyx"]
INTERIOR = SOURCES / "interior" / "interior.pyx"
CHECKED = os.environ.get("OPFCORE_CHECKED") == "1"
GENERATED = Path("build") / ("cython-checked" if CHECKED else "cython")
MSVC = sys.platform == "win32"
OPTIMISE = ["/O2"] if MSVC else ["-O2", "-g0", "-fno-math-errno"]
# Cython's support code goes in this one module, which makes builds faster and smaller.
SUPPORT = "opfcore._core._support"


def instruction_sets() -> dict[str, list[str]]:
    """Compiler flags for each build of the lane modules."""
    sets: dict[str, list[str]] = {"portable": []}
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    # MSVC has no vector extensions, so it gets the plain fallback alone.
    if "x86_64" in target and "arm64" not in target and not MSVC:
        sets["avx2"] = ["-mavx2", "-mfma"]
        sets["avx512"] = ["-mavx512f", "-mavx512dq", "-mfma"]
    return sets


def extension(name: str, source: Path, flags: list[str]) -> Extension:
    return Extension(
        f"opfcore._core.{name}",
        [source.as_posix()],
        include_dirs=[*SUBJECTS, numpy.get_include()],
        depends=[header.as_posix() for header in SOURCES.rglob("*.h")],
        extra_compile_args=[*OPTIMISE, *flags],
    )


def lane_extension(source: Path, instruction_set: str, flags: list[str]) -> Extension:
    """Cython wants one source file per module, so each build gets a one-line wrapper."""
    name = f"{source.stem}_{instruction_set}"
    wrapper = GENERATED / f"{name}.pyx"
    if not wrapper.exists():
        wrapper.parent.mkdir(parents=True, exist_ok=True)
        wrapper.write_text(f'include "{source.name}"\n')
    return extension(name, wrapper, flags)


# These modules leave it to the compiler to vectorise their loops. Neither flag changes a result.
VECTORISED = {"variation"}
extensions = [
    extension(
        source.stem, source, ["-O3", "-fno-trapping-math"] if source.stem in VECTORISED else []
    )
    for source in sorted(SOURCES.glob("*/*.pyx"))
    if source not in (*LANE_MODULES, INTERIOR)
]
extensions += [
    lane_extension(source, instruction_set, flags)
    for source in LANE_MODULES
    for instruction_set, flags in instruction_sets().items()
]
# Its blocks are four numbers wide, so AVX-512 has nothing to add. -O3 unrolls the loops over them.
extensions += [
    lane_extension(INTERIOR, instruction_set, ["-O3", *flags])
    for instruction_set, flags in instruction_sets().items()
    if instruction_set != "avx512"
]
# One load flow fills one lane, and plain doubles do that twice as fast as any vector.
extensions.append(lane_extension(LANE_MODULES[0], "single", ["-DOPFCORE_PLAIN_LANES"]))
extensions.append(Extension(SUPPORT, [], extra_compile_args=OPTIMISE))

setup(
    ext_modules=cythonize(
        extensions,
        build_dir=str(GENERATED),
        include_path=SUBJECTS,
        shared_utility_qualified_name=SUPPORT,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
