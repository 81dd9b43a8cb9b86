import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import opfcore


@pytest.mark.parametrize("name", opfcore.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(opfcore, name).__doc__


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    source = Path(opfcore.__file__).parent
    shutil.copytree(source, tmp_path / "opfcore", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    # Without site-packages' hooks, an editable install cannot lend its built modules.
    path = [str(tmp_path), *sys.path]
    script = f"import sys; sys.path = {path!r}; import opfcore"
    outcome = subprocess.run([sys.executable, "-S", "-c", script], capture_output=True, text=True)
    assert "pip install -e ." in outcome.stderr
