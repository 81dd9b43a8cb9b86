"""``opfcore export``."""

from pathlib import Path
from typing import Any

import click

from opfcore._support.errors import FileError
from opfcore.cli import _options as options


@click.command()
@click.argument("target")
@click.argument(
    "path",
    metavar="PROBLEM.toml",
    type=options.FILE,
    callback=options.writable,
)
@options.problem_options
@click.option("--force", is_flag=True, help="Replace PROBLEM.toml if it exists.")
def export(target: str, path: Path, force: bool, **changes: Any) -> int:
    """Write a problem file and its case file, to edit.

    \b
      opfcore export ieee30/cost mine.toml
      opfcore solve mine.toml
    """
    from opfcore.problems.files import save_problem
    from opfcore.studies import resolve_target, save_study

    if path.exists() and not force:
        raise FileError(path, "This file exists. Choose another name, or add --force.")
    resolved = resolve_target(target, **changes)
    if resolved.study is None:
        case = save_problem(resolved.problem, path)
    else:
        case = save_study(resolved.study, resolved.problem, path)
    network = "" if case == path else f", whose network is in {case}"
    click.echo(options.printable(f"Wrote {path}{network}."))
    return options.DONE
