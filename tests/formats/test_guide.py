"""The guide's examples give what it prints."""

import doctest
import shutil
from pathlib import Path

GUIDE = Path(__file__).parents[2] / "docs" / "guide" / "your-network.md"


def test_bringing_your_own_network(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "samples"))
    text = GUIDE.read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, GUIDE.name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed
