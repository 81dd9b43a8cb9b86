"""``opfcore list``."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from opfcore._support.errors import InputError
from opfcore.cli import _options as options

if TYPE_CHECKING:
    from opfcore.studies import Study

_AUTO = "The default: search and refinement, chosen to suit the problem"


@click.group("list", cls=options.Group)
def list_() -> None:
    """List the bundled studies or the algorithms."""


@list_.command(short_help="List the bundled studies.")
@click.argument("pattern", default="*")
@options.as_json
def studies(pattern: str, as_json: bool) -> int:
    """List the bundled studies, or those that match a PATTERN such as 'ieee30/*'."""
    from opfcore.cli._screen import Screen, print_json
    from opfcore.problems import formula
    from opfcore.studies import list_studies, study

    found = [study(name) for name in list_studies(pattern) or list_studies(f"{pattern}/*")]
    if not found:
        raise InputError(f"No study matches {pattern!r}. See `opfcore list studies`.")
    if as_json:
        print_json([_document(each) for each in found])
        return options.DONE
    rows = [(each.name, formula(each.objective), f"{each.reference:.7g}") for each in found]
    Screen().table("Studies", ["name", "minimises", ">best known"], rows, most=None)
    return options.DONE


@list_.command()
@options.as_json
def algorithms(as_json: bool) -> int:
    """List the names that --algorithm takes."""
    from opfcore.algorithms import DESCRIPTIONS
    from opfcore.cli._screen import Screen, print_json

    rows = [("auto", _AUTO), *DESCRIPTIONS.items()]
    if as_json:
        print_json([{"name": name, "description": description} for name, description in rows])
    else:
        Screen().table("Algorithms", ["name", "method"], rows, most=None)
    return options.DONE


def _document(study: "Study") -> dict[str, Any]:
    return {**asdict(study), "source": study.source}
