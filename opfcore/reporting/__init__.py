"""Plots and reports, and the two functions that run an experiment and then report on it."""

import lazy_loader as _lazy_loader

# The interface is listed in __init__.pyi, and each name loads on first use.
__getattr__, __dir__, _ = _lazy_loader.attach_stub(__name__, __file__)

__all__ = ["compare", "reproduce", "write_report"]
