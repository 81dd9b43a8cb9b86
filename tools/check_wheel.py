"""Check a Linux wheel: it has all that it should and no more, and runs on any x86-64 processor."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from zipfile import ZipFile

ROOT = Path(__file__).resolve().parent.parent
# Every AVX instruction's name starts with v.
AVX_INSTRUCTION = re.compile(r"^\s*[0-9a-f]+:\s+(v[a-z]\w+)", re.MULTILINE)


def faults(wheel: Path, folder: Path):
    with ZipFile(wheel) as archive:
        archive.extractall(folder)
        names = set(archive.namelist())
    for source in (ROOT / "opfcore").rglob("*"):
        built = source.suffix in (".so", ".pyc") or source.is_dir()
        if not built and source.relative_to(ROOT).as_posix() not in names:
            yield f"{source.relative_to(ROOT)} is missing"
    if not any(name.endswith("licenses/LICENSE") for name in names):
        yield "the licence is missing"
    yield from (f"{name} is source" for name in names if name.endswith((".c", ".h", ".pyx")))

    for module in folder.rglob("*.so"):
        name = module.name.partition(".")[0]
        if not name.startswith("_") and not module.with_name(f"{name}.pyi").exists():
            yield f"{name} has no stub"
        listing = subprocess.check_output(
            ["objdump", "-p", "-d", "--no-show-raw-insn", module], text=True
        )
        if bool(AVX_INSTRUCTION.search(listing)) != name.endswith(("_avx2", "_avx512")):
            yield f"{name} is built for the wrong instruction set"
        if name.endswith("_avx2") and "%zmm" in listing:
            yield f"{name} has AVX-512 instructions"
        if re.search(r"NEEDED\s+lib[gi]?omp", listing):
            yield f"{name} needs OpenMP"


with tempfile.TemporaryDirectory() as unpacked:
    sys.exit("\n".join(faults(Path(sys.argv[1]), Path(unpacked))) or 0)
