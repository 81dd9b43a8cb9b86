import sys

import pytest


@pytest.fixture
def without_matplotlib(monkeypatch):
    """Reports are much quicker without their plots."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)
