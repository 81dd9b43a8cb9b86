"""A digest of a problem or an algorithm that is the same in every process.

A pickle will not do: its bytes depend on which objects are shared, on the order of sets and on
file names, and it holds only the name of a function whose code may have changed.
"""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_ATOMS = (type(None), bool, int, float, complex, str, bytes, type(...))


def fingerprint(value: object) -> str:
    """Cover the data in ``value``, and the code and the variables of the user's own functions."""
    return _digest(value, ()).hex()[:32]


def _digest(value: object, ancestors: tuple[int, ...]) -> bytes:
    if isinstance(value, np.generic):
        value = value.tolist()
    if type(value) in _ATOMS:
        return hashlib.sha256(repr(value).encode()).digest()
    if id(value) in ancestors:
        return f"cycle {ancestors.index(id(value))}".encode()
    ancestors = (*ancestors, id(value))
    digest = hashlib.sha256(type(value).__name__.encode())
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        digest.update(f"{value.dtype.str}{value.shape}".encode() + value.tobytes())
    elif isinstance(value, set | frozenset):
        digest.update(b"".join(sorted(_digest(member, ancestors) for member in value)))
    else:
        for part in _parts(value):
            digest.update(_digest(part, ancestors))
    return digest.digest()


def _parts(value: Any) -> Iterator[object]:
    if isinstance(value, list | tuple):
        yield from value
    elif isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_consts, value.co_names)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, staticmethod | classmethod):
        yield value.__func__
    elif isinstance(value, property):
        yield value.fget
    elif isinstance(value, FunctionType):
        yield from _function_parts(value)
    elif isinstance(value, type):
        yield from _class_parts(value)
    else:
        yield from _state(value)


def _function_parts(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:
            yield None
    if is_library(function.__module__):
        yield function.__qualname__
        return
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    names = sorted(set(_names(function.__code__)))
    for used in (function.__globals__[name] for name in names if name in function.__globals__):
        yield used
        if isinstance(used, ModuleType) and not is_library(used.__name__):
            yield [vars(used)[name] for name in names if name in vars(used)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _class_parts(kind: type) -> Iterator[object]:
    yield kind.__qualname__
    if not is_library(kind.__module__):
        yield kind.__bases__
        for name, member in vars(kind).items():
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
                yield name, member


def _state(value: Any) -> Iterator[object]:
    """What pickling would keep of an object."""
    yield type(value)
    yield getattr(value, "__wrapped__", None)
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:
        # A lock, an open file or the like: it holds no setting.
        return
    if isinstance(recipe, str):
        yield recipe
        return
    for part in recipe[1:]:
        yield list(part) if isinstance(part, Iterator) else part


@cache
def is_library(module_name: str | None) -> bool:
    """Whether a module is installed, so that a name says enough of what is in it."""
    if module_name is None or module_name == "__main__":
        return False
    package = module_name.partition(".")[0]
    if package == "opfcore" or package in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
