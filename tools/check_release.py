"""Check that programs written for the last release still work.

``python tools/check_release.py api`` compares the public names, their arguments and the command
line's options. ``tutorials`` runs the code of the release's tutorials on this package.
"""

import json
import os
import pkgutil
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import griffe

RELEASE = "03f58c7"
ROOT = Path(__file__).resolve().parent.parent

#: Defaults that changed without changing what a call does.
EQUIVALENT_DEFAULTS = {
    ("trade_off", "points"),  # None stands for 21 with the default algorithm.
}

_LIST_OPTIONS = """
import json, click
from opfcore.cli._main import commands
context, found = click.Context(commands), []
for name in ["", *commands.list_commands(context)]:
    for parameter in (commands.get_command(context, name) if name else commands).params:
        if isinstance(parameter, click.Option):
            values = "" if parameter.is_flag else " VALUE" * parameter.nargs
            for flag in (*parameter.opts, *parameter.secondary_opts):
                found.append(f"{name} {flag}{values}")
                choices = getattr(parameter.type, "choices", ())
                found += [f"{name} {flag} {choice}" for choice in choices]
    found.append(name)
print(json.dumps(found))
"""


def load(folder: Path, package: str) -> griffe.Module:
    """The package as griffe reads it, with the names that it loads lazily made public.

    lazy_loader computes ``__all__`` when it runs, so griffe alone would see an empty package.
    """
    loader = griffe.GriffeLoader(search_paths=[folder], allow_inspection=False)
    module = loader.load(package, try_relative_path=False)
    stub = (folder / package / "__init__.pyi").read_text(encoding="utf-8")
    module.exports = ["__version__", *re.findall(r" as (\w+)$", stub, flags=re.MULTILINE)]
    _prefer_functions_to_their_files(module)
    loader.resolve_aliases(implicit=True, external=False)
    for member in module.modules.values():
        # griffe takes a module that __all__ omits for private, though it can be imported.
        if not member.name.startswith("_"):
            module.exports.append(member.name)
    return module


def _prefer_functions_to_their_files(root: griffe.Module) -> None:
    """After ``from .f import f``, a package's ``f`` is the function. griffe takes the module."""
    modules = [root]
    for module in modules:
        modules += [
            each for each in module.members.values() if not each.is_alias and each.is_module
        ]
    hidden = {
        each.path: f"{each.path}.{each.name}"
        for each in modules[1:]
        if each.parent.imports.get(each.name) == f"{each.path}.{each.name}"
    }
    for module in modules:
        for alias in module.members.values():
            if alias.is_alias and not alias.resolved:
                alias.target_path = hidden.get(alias.target_path, alias.target_path)


def api_breaks(old: Path, new: Path, package: str = "opfcore") -> Iterator[str]:
    """``package`` must import from ``new``, where names that griffe cannot see are looked up."""
    for fault in griffe.find_breaking_changes(load(old, package), load(new, package)):
        if not _is_harmless(fault):
            what = fault.explain(griffe.ExplanationStyle.ONE_LINE)
            yield re.sub(r"\x1b\[\d+m", "", what)


def _is_harmless(fault: griffe.Breakage) -> bool:
    kinds = griffe.BreakageKind
    if fault.obj.name in ("__getstate__", "__setstate__"):
        return True  # Pickles are not a stored format.
    if fault.kind is kinds.ATTRIBUTE_CHANGED_VALUE:
        return True  # It compares source text, such as the right side of self.x = ...
    if fault.kind is kinds.PARAMETER_CHANGED_DEFAULT:
        return (fault.obj.name, fault.old_value.name) in EQUIVALENT_DEFAULTS
    if fault.kind is kinds.OBJECT_REMOVED:
        try:
            pkgutil.resolve_name(fault.obj.path)  # A module's __getattr__ may supply it.
        except (ImportError, AttributeError):
            return False
        return True
    return False


def command_line(folder: Path) -> set[str]:
    """Each command, and each of its options and their choices."""
    listing = subprocess.run(
        [sys.executable, "-c", _LIST_OPTIONS], cwd=folder, stdout=subprocess.PIPE, check=True
    )
    return set(json.loads(listing.stdout))


def check_api(release: Path) -> list[str]:
    # The release is not compiled, and listing its options needs no more than that it seems to be.
    (release / "opfcore" / "_core" / "cpu.py").touch()
    old, new = command_line(release), command_line(ROOT)
    print(f"Compared {len(load(release, 'opfcore').exports)} names and {len(old)} options.")
    return [*api_breaks(release, ROOT), *(f"opfcore {gone}: removed" for gone in sorted(old - new))]


def tutorial_script(page: str) -> str:
    cells = re.findall(r"^```\{code-cell\}.*?\n(.*?)^```", page, flags=re.MULTILINE | re.DOTALL)
    for index, cell in enumerate(cells):
        if cell.startswith("%%writefile"):
            heading, _, text = cell.partition("\n")
            cells[index] = f"open({heading.split()[1]!r}, 'w').write({text!r})"
    return "\n".join(["display = print", *cells])


def check_tutorials(release: Path) -> Iterator[str]:
    pages = sorted((release / "docs" / "tutorials").glob("*.md"))
    if not pages:
        yield "The release has no tutorials."
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "MPLBACKEND": "Agg"}
    for page in pages:
        start = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            script = Path(folder, "tutorial.py")
            script.write_text(tutorial_script(page.read_text(encoding="utf-8")), encoding="utf-8")
            done = subprocess.run(
                [sys.executable, script],
                cwd=folder,
                env=environment,
                capture_output=True,
                text=True,
            )
        print(f"{page.name}: {time.perf_counter() - start:.0f} s")
        if done.returncode:
            yield f"{page.name} fails:\n{done.stderr[-2000:]}"


def main(what: str) -> int:
    sys.path.insert(0, str(ROOT))
    with tempfile.TemporaryDirectory() as name:
        archive, release = Path(name, "release.tar"), Path(name, "release")
        export = ["git", "archive", "-o", archive, RELEASE, "opfcore", "docs/tutorials"]
        if subprocess.run(export, cwd=ROOT).returncode:
            sys.exit(f"This needs a clone that has commit {RELEASE}. Try git fetch --unshallow.")
        with tarfile.open(archive) as files:
            files.extractall(release, filter="data")
        faults = list({"api": check_api, "tutorials": check_tutorials}[what](release))
    print(*faults, f"{len(faults)} breaks of release {RELEASE}.", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    if sys.argv[1:] not in (["api"], ["tutorials"]):
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1]))
