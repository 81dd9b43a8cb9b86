"""Many runs: where they are made, how they are stored, and their statistics."""

import lazy_loader as _lazy_loader

# The interface is listed in __init__.pyi, and each name loads on first use.
__getattr__, __dir__, _ = _lazy_loader.attach_stub(__name__, __file__)

__all__ = ["Experiment", "Run", "Table", "load_experiment"]
