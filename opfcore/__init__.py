"""Optimal power flow and feeder planning by evolutionary search.

The public names are listed in ``__init__.pyi`` and load on first use, so that the command line
starts quickly.
"""

from importlib.util import find_spec as _find_spec

import lazy_loader as _lazy_loader

if _find_spec("opfcore._core.cpu") is None:
    raise ImportError(
        f"opfcore was imported from {__path__[0]}, where its compiled core has not been built. "
        "Run `pip install -e .` in the checkout, or start Python in another folder to use an "
        "installed copy."
    )

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
