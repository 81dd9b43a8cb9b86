import pytest

from opfcore._core.cpu import supported_instruction_sets


@pytest.fixture(params=supported_instruction_sets())
def each_instruction_set(request, monkeypatch):
    monkeypatch.setenv("OPFCORE_SIMD", request.param)
    return request.param
