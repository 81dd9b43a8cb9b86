"""The guide's examples give what it prints."""

import doctest
import re
import shutil
from pathlib import Path

from opfcore.cli import main

GUIDE = Path(__file__).parents[2] / "docs" / "guide" / "your-network.md"


def test_bringing_your_own_network(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "samples"))
    text = GUIDE.read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, GUIDE.name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


def test_its_commands_print_what_it_shows(samples, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(samples / "bare", tmp_path / "bare"))
    shown = re.findall(r"```console\n\$ opfcore (.*?)\n(.*?)```", GUIDE.read_text("utf-8"), re.S)
    assert len(shown) == 2
    for command, output in shown:
        main(command.split())
        assert "".join(capsys.readouterr()) == output
