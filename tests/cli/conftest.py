from dataclasses import dataclass

import pytest

from opfcore.cli import main
from tests.support.strict_json import strict_json


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return strict_json(self.out)

    @property
    def rows(self):
        """Each line with single spaces, so that a test need not know the columns' widths."""
        return [" ".join(line.split()) for line in self.out.splitlines()]


@pytest.fixture
def run(capfd, monkeypatch, tmp_path):
    """Run the command line in an empty folder. It catches what compiled code prints too."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(command, *more):
        status = main([*command.split(), *map(str, more)])
        return Outcome(status, *capfd.readouterr())

    return run
