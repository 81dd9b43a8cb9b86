"""The options, types and exit statuses that commands share."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import click

from opfcore._support.errors import UnknownNameError

DONE, INFEASIBLE, BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, BROKEN_PIPE = 0, 1, 2, 70, 130, 141

FILE = click.Path(dir_okay=False, path_type=Path)

_CASE_SUFFIXES = (".m", ".mat")
_Command = TypeVar("_Command", bound=Callable[..., Any])


class Group(click.Group):
    """Lists its commands in the order given, and offers the nearest to a misspelt one."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] in self.commands or args[0].startswith("-") or ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        raise UnknownNameError("command", args[0], self.commands)


class Count(click.ParamType):  # type: ignore[type-arg]  # Not generic in click 8.2.
    """A whole number, which may be written as 15000, 15_000 or 1.5e4."""

    name = "N"

    def __init__(self, *, min: int) -> None:
        self._least = min

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number = _whole(str(value))
        if number is None:
            self.fail(f"{value!r} is not a whole number.", param, ctx)
        if number < self._least:
            self.fail(f"It must be at least {self._least}, not {number}.", param, ctx)
        return number


def _whole(text: str) -> int | None:
    with suppress(ValueError):
        return int(text)  # A float would round a long seed.
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    return None


def _weights(_: click.Context, __: click.Parameter, text: str | None) -> dict[str, float] | None:
    if text is None:
        return None
    weights: dict[str, float] = {}
    for part in text.split(","):
        term, equals, weight = (piece.strip() for piece in part.partition("="))
        try:
            number = float(weight) if equals else 1.0
        except ValueError:
            number = math.nan
        if not term or term[0].isdigit() or not math.isfinite(number):
            raise click.BadParameter(f"Write weights as in cost=1,loss=0.5, not {text!r}.")
        if term in weights:
            raise click.BadParameter(f"The term {term!r} is given twice.")
        weights[term] = number
    return weights


def writable(_: click.Context, __: click.Parameter, path: Path | None) -> Path | None:
    """Refuse a path that cannot be written now, not after a long run."""
    if path is not None and not path.parent.is_dir():
        raise click.BadParameter(f"The folder {str(path.parent)!r} does not exist.")
    if path is not None and not os.access(path.parent, os.W_OK):
        raise click.BadParameter(f"The folder {str(path.parent)!r} cannot be written to.")
    return path


def _case_file(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _CASE_SUFFIXES:
        raise click.BadParameter("End the name in .m or .mat.")
    return writable(ctx, param, path)


def _result_file(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    """A slip between --save and --save-case must not put JSON in place of a user's case."""
    if path is not None and path.suffix.lower() in (*_CASE_SUFFIXES, ".csv", ".toml"):
        raise click.BadParameter("A result is JSON: end the name in .json.")
    return writable(ctx, param, path)


def save_result(help: str) -> Callable[[_Command], _Command]:
    return click.option(
        "--save", type=FILE, metavar="RESULT.json", callback=_result_file, help=help
    )


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
show_all = click.option("--all", "show_all", is_flag=True, help="Do not shorten long tables.")
seed = click.option("--seed", type=Count(min=0), metavar="S", help="The random seed.")
threads = click.option("--threads", type=Count(min=1), metavar="N", help="Use at most N cores.")
switch_pv_to_pq = click.option(
    "--switch-pv-to-pq",
    is_flag=True,
    help="A generator at a reactive limit lets go of its voltage.",
)
save_case = click.option(
    "--save-case",
    type=FILE,
    metavar="CASE.m",
    callback=_case_file,
    help="Write the solved network as a MATPOWER case.",
)
plots = click.option(
    "--plots",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Draw plots into a folder (needs Matplotlib).",
)

_PROBLEM_OPTIONS = [
    click.option(
        "--objective",
        metavar="TERM=WEIGHT,...",
        callback=_weights,
        help="The weighted terms to minimise, such as cost=1,loss=40.",
    ),
    click.option(
        "--mode",
        metavar="MODE",
        help="Plan a feeder: switches, dg, switches-then-dg, dg-then-switches or joint.",
    ),
    click.option(
        "--dg-units", type=Count(min=0), metavar="N", help="A feeder's number of DG units."
    ),
    click.option(
        "--dg-mw", type=float, nargs=2, metavar="MIN MAX", help="The size range of each unit, MW."
    ),
    click.option(
        "--control",
        "controls",
        multiple=True,
        metavar='"KIND SITE MIN MAX"',
        help='Add a device, as in "tap all 0.9 1.1" or "capacitor any 0 2.1 step=0.15 count=3".',
    ),
    click.option(
        "--periods", metavar="FILE", help="Plan over the profiles in a CSV or Excel file."
    ),
    click.option(
        "--per-period",
        metavar="KEY,...",
        help="The controls to choose for each period, such as pg,vg,tap. Default: pg,vg.",
    ),
    click.option(
        "--fixed-outputs", is_flag=True, help="Reactive dispatch: only the slack's MW may change."
    ),
    switch_pv_to_pq,
    click.option(
        "--demand",
        "demand_mw",
        type=float,
        metavar="MW",
        help="Dispatch a table of units, without a network, for this demand.",
    ),
    click.option("--losses", metavar="FILE", help="The B coefficients of such a dispatch, 1/MW."),
]


def problem_options(command: _Command) -> _Command:
    """The options that change a TARGET. They arrive as the keywords of ``resolve_target``."""
    for option in reversed(_PROBLEM_OPTIONS):
        command = option(command)
    return command


def printable(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
