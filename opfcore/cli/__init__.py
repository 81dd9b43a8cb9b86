"""The command line. It parses arguments and prints; the work is done elsewhere.

A command's module imports only click when it loads, and the rest when the command runs, so that
``--help`` is quick.
"""

from opfcore.cli._main import main

__all__ = ["main"]
