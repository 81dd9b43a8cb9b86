"""The smooth model of an optimal power flow. CasADi is imported only when it is used."""

from importlib import import_module as _import_module

import lazy_loader as _lazy_loader

# The interface is listed in __init__.pyi, and each name loads on first use.
_lazy_getattr, __dir__, _ = _lazy_loader.attach_stub(__name__, __file__)

__all__ = ["lower_bound"]


def __getattr__(name: str) -> object:
    # The bound lies in a layer above this one, and is public under this name too.
    if name == "lower_bound":
        return _import_module("opfcore.relaxation").lower_bound
    return _lazy_getattr(name)
