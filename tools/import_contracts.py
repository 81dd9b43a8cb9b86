"""Two contracts for import-linter, which ``pyproject.toml`` names.

They read the source themselves, because import-linter's graph leaves out ``.pyi`` files, and those
state the interfaces of the packages that load lazily. Every import counts: those inside functions,
and those for type checking too.
"""

import ast
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from importlinter import Contract, ContractCheck, output


class Import(NamedTuple):
    file: Path
    line: int
    target: Path

    def __str__(self) -> str:
        return f"{self.file}:{self.line} imports {self.target}"


def find_imports(root: Path) -> Iterator[Import]:
    """Every import by one file of the package in ``root`` of another."""
    for file in sorted(root.rglob("*.py*")):
        if file.suffix in (".py", ".pyi"):
            tree = ast.parse(file.read_text(encoding="utf-8"))
            for line, module, names in _statements(tree, file.parent.relative_to(root.parent)):
                targets = {_resolve(root.parent / module, name) for name in names}
                for target in sorted(filter(None, targets)):
                    if target != file and root in target.parents:
                        yield Import(file, line, target)


def _statements(tree: ast.AST, package: Path) -> Iterator[tuple[int, Path, list[str]]]:
    """The line, the module as a path, and the names that are taken from it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            base = package.parts[: len(package.parts) - node.level + 1] if node.level else ()
            module = Path(*base, *(node.module or "").split("."))
            yield node.lineno, module, [alias.name for alias in node.names]
        elif isinstance(node, ast.Import):
            for alias in node.names:
                used = [
                    use.attr
                    for use in ast.walk(tree)
                    if isinstance(use, ast.Attribute)
                    and isinstance(use.value, ast.Name)
                    and use.value.id == (alias.asname or alias.name)
                ]
                yield node.lineno, Path(*alias.name.split(".")), used or ["*"]


def _resolve(module: Path, name: str) -> Path | None:
    """The file that states a name. A package's stub does, but for such names as ``__version__``."""
    interface = [module / "__init__.pyi", module / "__init__.py"]
    candidates = [
        *(module / name / f"__init__{suffix}" for suffix in (".pyi", ".py")),
        *(module / f"{name}{suffix}" for suffix in (".py", ".pyi")),
        *(reversed(interface) if name.startswith("__") else interface),
        *(module.with_suffix(suffix) for suffix in (".py", ".pyi")),
    ]
    # Comparing with the folder's listing keeps Flow and flow apart on any file system.
    spelled = name in {path.stem for path in module.glob("*")}
    return next((path for path in candidates[0 if spelled else 4 :] if path.is_file()), None)


def private_imports(root: Path) -> list[Import]:
    """A name with a leading underscore is for the folder that holds it, and for those inside."""
    return [
        found
        for found in find_imports(root)
        for path in (found.target, *found.target.parents)
        if path.name.startswith("_") and not path.name.startswith("__") and root in path.parents
        if path.parent not in found.file.parents
    ]


def circles(root: Path) -> list[list[Import]]:
    """Circles of imports. Removing the first import of each leaves none."""
    graph: dict[Path, dict[Path, Import]] = {}
    for found in find_imports(root):
        graph.setdefault(found.file, {})[found.target] = found
    found_circles = []
    while True:
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            files = error.args[1][::-1]
            circle = [graph[file][target] for file, target in pairwise(files)]
            del graph[circle[0].file][circle[0].target]
            found_circles.append(circle)
        else:
            return found_circles


class _SourceContract(Contract):
    def faults(self, root: Path) -> list[str]:
        raise NotImplementedError

    def check(self, graph: Any, verbose: bool) -> ContractCheck:
        roots = self.session_options["root_packages"]
        faults = [fault for root in roots for fault in self.faults(Path(root))]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for fault in check.metadata["faults"]:
            output.print_error(fault, bold=False)


class NoPrivateImports(_SourceContract):
    def faults(self, root: Path) -> list[str]:
        return [str(found) for found in private_imports(root)]


class NoCircles(_SourceContract):
    def faults(self, root: Path) -> list[str]:
        return ["\n".join(map(str, circle)) + "\n" for circle in circles(root)]
