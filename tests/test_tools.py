"""The checks that CI runs can fail."""

from pathlib import Path

import pytest

pytest.importorskip("griffe")
pytest.importorskip("importlinter")

from tools.check_release import api_breaks
from tools.import_contracts import circles, private_imports

LAZY = "import lazy_loader as z\n__getattr__, __dir__, __all__ = z.attach_stub(__name__, __file__)"
RELEASE = {
    "__init__.py": f"{LAZY}\n__version__ = '1'",
    "__init__.pyi": "from .a import solve as solve\nfrom .a import Result as Result\n",
    "a/__init__.py": "from demo.a._x import Result, solve\n__all__ = ['Result', 'solve']",
    "a/_x.py": "def solve(problem, seed=1): ...\nclass Result:\n    def table(self): ...\n",
}


def package(folder, files):
    for name, text in files.items():
        path = folder / "demo" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return folder


@pytest.mark.parametrize(
    ("file", "old", "new", "fault"),
    [
        ("a/_x.py", "seed=1", "seed=1, threads=None", None),
        ("__init__.pyi", "from .a import solve as solve\n", "", "solve: Public object was removed"),
        ("a/_x.py", "seed=1", "random_state=1", "solve(seed): Parameter was removed"),
        ("a/_x.py", "seed=1", "seed=2", "default was changed"),
        ("a/_x.py", "def table", "def frame", "Result.table: Public object was removed"),
    ],
)
def test_a_break_of_a_lazily_loaded_name_is_found(tmp_path, file, old, new, fault):
    changed = RELEASE | {file: RELEASE[file].replace(old, new)}
    folders = package(tmp_path / "old", RELEASE), package(tmp_path / "new", changed)
    found = "\n".join(api_breaks(*folders, package="demo"))
    assert fault in found if fault else not found


@pytest.mark.parametrize(
    ("files", "private", "circular"),
    [
        ({"b.py": "import demo\nfrom demo.a import solve\nprint(demo.solve)"}, 0, 0),
        ({"a/_y.py": "from . import _x\nimport demo\nprint(demo.__version__)"}, 0, 0),
        ({"b.py": "from demo.a._x import solve"}, 1, 0),
        ({"b/__init__.pyi": "from ..a import _x as _x"}, 1, 0),
        ({"a/_x.py": "if TYPE_CHECKING:\n    from demo.a import Result"}, 0, 1),
        ({"a/_x.py": "def solve():\n    from demo import Result"}, 0, 1),
    ],
)
def test_private_and_circular_imports_are_found(tmp_path, files, private, circular):
    root = Path(package(tmp_path, RELEASE | files), "demo")
    assert (len(private_imports(root)), len(circles(root))) == (private, circular)
