"""Carry problems and algorithms to workers, the user's own code included."""

import io
import pickle
import sys
import threading
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from opfcore.experiments._fingerprint import is_library

_unpacked = threading.local()


class _ByValue(cloudpickle.Pickler):  # type: ignore[misc]
    """Copies the user's modules too: a worker may lack them, or find them edited since."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[ModuleType] = []

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, FunctionType | type) and not is_library(value.__module__):
            module = sys.modules.get(value.__module__)
            is_source = str(getattr(module, "__file__", "")).endswith(".py")
            known = cloudpickle.list_registry_pickle_by_value()
            if module is not None and is_source and module.__name__ not in known:
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)
        return super().reducer_override(value)


def pack(value: object) -> bytes:
    file = io.BytesIO()
    pickler = _ByValue(file)
    try:
        pickler.dump(value)
        return file.getvalue()
    except (TypeError, pickle.PicklingError):
        # A module holds something that cannot be copied, so the worker must import it.
        pass
    finally:
        for module in pickler.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(value))


def unpack_problem(packed: bytes) -> Any:
    """A thread keeps its last problem, whose runs come in a row, to set up its kernels once."""
    if getattr(_unpacked, "source", None) != packed:
        _unpacked.problem, _unpacked.source = pickle.loads(packed), packed
    return _unpacked.problem
