"""The entry point: the list of commands, and how errors, warnings and exit statuses come out."""

import atexit
import gc
import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

import click

import opfcore
from opfcore._support.errors import OpfcoreError, OpfcoreWarning
from opfcore.cli._audit import audit
from opfcore.cli._bound import bound
from opfcore.cli._compare import compare
from opfcore.cli._convert import convert
from opfcore.cli._export import export
from opfcore.cli._flow import flow
from opfcore.cli._front import front
from opfcore.cli._list import list_
from opfcore.cli._options import (
    BAD_INPUT,
    BROKEN_PIPE,
    INTERNAL_ERROR,
    INTERRUPTED,
    Group,
    printable,
)
from opfcore.cli._reproduce import reproduce
from opfcore.cli._sites import sites
from opfcore.cli._solve import solve


class _Commands(Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            status = super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            # click would exit with 1, which here means infeasible. Python's last flush must not
            # meet the closed pipe either.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return BROKEN_PIPE
        return status


@click.group(
    cls=_Commands,
    commands=[solve, flow, sites, convert, audit, bound, front, compare, reproduce, export, list_],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(opfcore.__version__, message="opfcore %(version)s")
def commands() -> None:
    """Optimal power flow and feeder planning.

    A TARGET is the name of a bundled study, a case file or a problem file. To start:

    \b
      opfcore solve ieee30/cost
      opfcore list studies

    The exit status is 0 when done and feasible, 1 without a feasible point or a load flow
    solution, and 2 for bad input.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line on ``arguments`` (default: the process's). Returns the exit status."""
    if arguments is None:
        _collect_garbage_later()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", OpfcoreWarning)
        warnings.showwarning = _WarningPrinter()
        try:
            return int(commands.main(arguments, "opfcore", standalone_mode=False) or 0)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message(), err=True)
            return BAD_INPUT
        except (click.Abort, KeyboardInterrupt):
            click.echo("Interrupted.", err=True)
            return INTERRUPTED
        except (click.ClickException, OpfcoreError, OSError, MemoryError) as error:
            _say("error", _message(error), keep_lines=getattr(error, "keeps_lines", False))
            return BAD_INPUT
        except Exception:  # Python would exit with 1, which here means infeasible.
            traceback.print_exc()
            _say("error", "This is a fault in opfcore. Please report it with the lines above.")
            return INTERNAL_ERROR


def _collect_garbage_later() -> None:
    """Looking for garbage among the imports, and again at exit, is a fifth of a short command."""
    usual = gc.get_threshold()
    gc.set_threshold(150_000)
    gc.callbacks.append(lambda _phase, _counts: gc.set_threshold(*usual))
    atexit.register(gc.freeze)


def _message(error: Exception) -> str:
    if isinstance(error, click.UsageError) and error.ctx is not None:
        return f"{error.format_message()} See `{error.ctx.command_path} --help`."
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, MemoryError):
        return "There is not enough memory. Ask for a smaller problem, or fewer outages."
    return str(error)


def _say(level: str, message: str, *, keep_lines: bool = False) -> None:
    parts = message.splitlines()
    lines = parts if keep_lines else [" ".join(part.strip() for part in parts)]
    print(f"opfcore: {level}: " + "\n".join(map(printable, lines)), file=sys.stderr)


class _WarningPrinter:
    """Prints each distinct warning once, on one line, without the place in our source."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self._seen:
            self._seen.add(str(message))
            _say("warning", str(message))
