"""``opfcore bound``."""

import math
from typing import Any

import click

from opfcore.cli import _options as options


@click.command()
@click.argument("target")
@options.problem_options
@click.option(
    "--relaxation",
    type=click.Choice(["auto", "cone", "semidefinite"]),
    default="auto",
    help="Default: auto, which is semidefinite where the network is small enough.",
)
@options.as_json
def bound(target: str, relaxation: Any, as_json: bool, **changes: Any) -> int:
    """Give a value that no feasible point can beat.

    It comes from a convex relaxation, for objectives of cost, emission and loss, and needs
    Clarabel.

    \b
      opfcore bound gupta118/cost
    """
    from opfcore.cli._progress import progress
    from opfcore.cli._screen import Screen, print_json
    from opfcore.cli._views import objective_text, show_heading
    from opfcore.relaxation import lower_bound
    from opfcore.studies import resolve_target

    resolved = resolve_target(target, **changes)
    problem = resolved.problem
    with progress(problem.name):
        value = lower_bound(problem, relaxation=relaxation)
    infeasible = value == math.inf
    status = options.INFEASIBLE if infeasible else options.DONE
    if as_json:
        print_json({"problem": problem.name, "lower_bound": value, "proven_infeasible": infeasible})
        return status
    screen = Screen()
    show_heading(screen, problem)
    if resolved.study is not None and not resolved.altered:
        rows = [
            (entry.paper, entry.label, entry.value, "impossible" if entry.value < value else "")
            for entry in resolved.study.published
        ]
        screen.table("Published", ["paper", "label", ">value", ""], rows)
        screen.paragraph([f"Best value known: {resolved.study.reference:.9g}."])
    screen.line()
    if infeasible:
        screen.line("INFEASIBLE: even the relaxation has no feasible point.", "bad")
    else:
        screen.line(f"Lower bound {objective_text(value, problem)}", "bold")
    return status
