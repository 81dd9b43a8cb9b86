from pathlib import Path

import pytest

import opfcore

SAMPLES = Path(__file__).parent.parent / "samples"


@pytest.fixture
def samples():
    return SAMPLES


@pytest.fixture
def load(tmp_path):
    """Load a case from its text or bytes, as the file with this name."""

    def load(content, name="four_bus.m", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return opfcore.load_case(path, **options)

    return load


@pytest.fixture(scope="session")
def four_bus_text():
    return (SAMPLES / "four_bus.m").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def four_bus():
    return opfcore.load_case(SAMPLES / "four_bus.m")
