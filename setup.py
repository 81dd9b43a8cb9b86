"""Build the compiled core.

Every ``src_cython/SUBJECT/NAME.pyx`` becomes ``opfcore._core.NAME``. Each of ``LANE_MODULES``
is compiled once per instruction set, as ``opfcore._core.NAME_portable``, ``NAME_avx2`` and
``NAME_avx512``, and the choice among them is made at import. Cython translates it only once.

``OPFCORE_CHECKED=1`` turns Cython's bounds checks back on.
"""

import copy
import os
import sys
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCES = Path("src_cython")
SUBJECTS = sorted(str(folder) for folder in SOURCES.iterdir() if folder.is_dir())
CHECKED = os.environ.get("OPFCORE_CHECKED") == "1"
GENERATED = Path("build") / ("cython-checked" if CHECKED else "cython")
CORES = os.cpu_count() or 1
MSVC = sys.platform == "win32"
OPTIMISE = ["/O2"] if MSVC else ["-O2", "-g0", "-fno-math-errno"]
# Cython's support code goes in this one module, which makes builds faster and smaller.
SUPPORT = "opfcore._core._support"


def instruction_sets() -> dict[str, list[str]]:
    """Compiler flags for each build of the lane modules."""
    sets: dict[str, list[str]] = {"portable": [], "single": ["-DOPFCORE_PLAIN_LANES"]}
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    # MSVC has no vector extensions, so it gets the plain fallback alone.
    if "x86_64" in target and "arm64" not in target and not MSVC:
        sets["avx2"] = ["-mavx2", "-mfma"]
        sets["avx512"] = ["-mavx512f", "-mavx512dq", "-mfma"]
    return sets


# The builds of each lane module, beside the portable one.
LANE_MODULES = {
    # One load flow fills one lane, and plain doubles do that twice as fast as any vector.
    "newton": ("avx2", "avx512", "single"),
    "sweep": ("avx2", "avx512"),
    # Its blocks are four numbers wide, so AVX-512 has nothing to add.
    "interior": ("avx2",),
}
# Flags for GCC and Clang, by module. None of them changes a result.
VECTORISED = ["-O3", "-fno-trapping-math"]
MORE_FLAGS = {
    # These leave it to the compiler to unroll or vectorise their loops.
    "swarms": VECTORISED,
    "variation": VECTORISED,
    "interior": ["-O3"],
    "newton_avx2": ["-O3"],
    "newton_avx512": ["-O3"],
    # These only prepare data or call Python, and compile in half the time.
    **{
        name: ["-O1"]
        for name in ("_support", "cpu", "flow_model", "graph", "patterns", "thread_pool")
    },
}


def flags_for(stem: str) -> list[str]:
    return OPTIMISE if MSVC else [*OPTIMISE, *MORE_FLAGS.get(stem, [])]


def extension(source: Path) -> Extension:
    return Extension(
        f"opfcore._core.{source.stem}",
        [source.as_posix()],
        include_dirs=[*SUBJECTS, numpy.get_include()],
        depends=[header.as_posix() for header in SOURCES.rglob("*.h")],
        extra_compile_args=flags_for(source.stem),
    )


def builds_of(translated: Extension) -> list[Extension]:
    """A lane module becomes several, each a C file that includes it under another name."""
    stem = translated.name.rpartition(".")[2]
    if stem not in LANE_MODULES:
        return [translated]
    source, builds = Path(translated.sources[0]), []
    for name, flags in instruction_sets().items():
        if name == "portable" or name in LANE_MODULES[stem]:
            wrapper = source.with_stem(f"{stem}_{name}")
            if not wrapper.exists():
                renaming = f"#define PyInit_{stem} PyInit_{stem}_{name}"
                wrapper.write_text(f'{renaming}\n#include "{source.name}"\n')
            build = copy.copy(translated)
            build.name, build.sources = f"{translated.name}_{name}", [wrapper.as_posix()]
            build.depends = [*translated.depends, source.as_posix()]
            build.extra_compile_args = [*flags_for(stem), *MORE_FLAGS.get(wrapper.stem, []), *flags]
            builds.append(build)
    return builds


def extensions() -> list[Extension]:
    # The slow ones come first, so that no core waits for them at the end.
    sources = sorted(
        SOURCES.glob("*/*.pyx"), key=lambda path: (path.stem not in LANE_MODULES, path)
    )
    translated = cythonize(
        [
            *map(extension, sources),
            Extension(SUPPORT, [], extra_compile_args=flags_for("_support")),
        ],
        build_dir=str(GENERATED),
        include_path=SUBJECTS,
        shared_utility_qualified_name=SUPPORT,
        nthreads=CORES if sys.platform == "linux" else 0,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    )
    return [build for module in translated for build in builds_of(module)]


if __name__ == "__main__":
    setup(ext_modules=extensions(), options={"build_ext": {"parallel": CORES}})
