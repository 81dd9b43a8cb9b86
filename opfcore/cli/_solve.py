"""``opfcore solve``."""

from decimal import ROUND_CEILING, Context
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from opfcore._support.errors import InputError
from opfcore.cli import _options as options
from opfcore.cli._outputs import prepare_plots, write_case, write_plots

if TYPE_CHECKING:
    from opfcore.solver import Result
    from opfcore.studies import Target


@click.command()
@click.argument("target")
@click.option(
    "--algorithm",
    default="auto",
    metavar="NAME",
    help="One of `opfcore list algorithms`. Default: auto.",
)
@click.option(
    "--evaluations", type=options.Count(min=1), metavar="N", help="Score at most N candidates."
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop after this long.")
@options.seed
@options.threads
@options.problem_options
@click.option("--refine", is_flag=True, help="Refine the algorithm's answer with the local solver.")
@click.option("--ipopt", is_flag=True, help="Use Ipopt as the local solver from the start.")
@click.option("--gap", is_flag=True, help="Give the gap to a lower bound (needs Clarabel).")
@options.save_result("Write the whole result.")
@options.save_case
@options.plots
@options.show_all
@options.as_json
def solve(
    target: str,
    algorithm: str,
    evaluations: int | None,
    time_limit: float | None,
    seed: int | None,
    threads: int | None,
    refine: bool,
    ipopt: bool,
    gap: bool,
    save: Path | None,
    save_case: Path | None,
    plots: Path | None,
    show_all: bool,
    as_json: bool,
    **changes: Any,
) -> int:
    """Solve an optimal power flow or plan a feeder.

    TARGET is a study, a case file or a problem file. Ctrl-C ends the search and gives the best
    point so far.

    \b
      opfcore solve ieee30/cost
      opfcore solve case118.m --objective cost=1,loss=40
      opfcore solve case33bw.m --mode joint --dg-units 3 --dg-mw 0.2 2
    """
    from opfcore import solver
    from opfcore.cli._progress import progress
    from opfcore.studies import resolve_target

    resolved = resolve_target(target, **changes)
    prepare_plots(plots)
    with progress(resolved.problem.name) as callback:
        bound = _lower_bound(resolved) if gap else {}
        result = solver.solve(
            resolved.problem,
            algorithm,
            evaluations=evaluations,
            threads=threads,
            time_limit=time_limit,
            refine=refine,
            local_solver="ipopt" if ipopt else "auto",
            callback=callback,
            **({} if seed is None else {"seed": seed}),
        )
    if gap:
        bound["gap"] = _relative_gap(result, bound["lower_bound"])
    try:
        if save is not None:
            solver.save_result(result, save)
        write_case(result.network if result.converged else None, save_case)
        write_plots(result, plots)
    finally:  # A file that cannot be written must not cost the user the answer.
        if as_json:
            _print_json(result, bound)
        else:
            _show(resolved, result, bound, show_all)
    return options.DONE if result.feasible else options.INFEASIBLE


def _lower_bound(target: "Target") -> dict[str, Any]:
    from opfcore.relaxation import lower_bound

    try:
        return {"lower_bound": lower_bound(target.problem)}
    except InputError as obstacle:
        return {"lower_bound": None, "no_bound": str(obstacle)}


def _relative_gap(result: "Result", bound: float | None) -> float | None:
    if bound is None or not result.feasible or result.objective == 0:
        return None
    return (result.objective - bound) / abs(result.objective)


def _percent_above(share: float) -> str:
    """In per cent, with two digits, and rounded up so that the claim holds."""
    digits = Context(prec=2, rounding=ROUND_CEILING)
    return f"{digits.create_decimal_from_float(100 * share):f}"


def _print_json(result: "Result", bound: dict[str, Any]) -> None:
    from opfcore.cli._screen import print_json
    from opfcore.solver import result_document

    print_json({**result_document(result), **bound})


def _show(target: "Target", result: "Result", bound: dict[str, Any], show_all: bool) -> None:
    from opfcore.cli import _views as views
    from opfcore.cli._screen import Screen, counted

    screen, problem = Screen(show_all=show_all), target.problem
    views.show_heading(screen, problem)
    views.show_point(screen, problem, result, None if result.prices is None else [*result.prices])
    views.show_binding(screen, result, result.multipliers)
    views.show_broken(screen, result, most=20)
    screen.paragraph([*result.notes, *_feeder_hint(target, result)])
    run = (
        f"{result.algorithm}, seed {result.seed}: {counted(result.evaluations, 'evaluation')} in "
        f"{result.seconds:.2f} s. Stopped: {result.stopped}."
    )
    stages = [f"  {stage}" for stage in result.stages if result.stages != (result.algorithm,)]
    screen.paragraph([run, *stages, *_optima(result), *_yardsticks(target, bound)])
    views.show_verdict(screen, problem, result, "no feasible point was found, and ")


def _feeder_hint(target: "Target", result: "Result") -> list[str]:
    """A feeder's case file, given without options, makes a problem with little to choose."""
    if "dispatch" not in result._description.plots or len(target.problem.lower) > 1:
        return []
    return [
        "With one generator, only its voltage can be chosen. To plan a feeder, give its case file "
        "with --mode switches or --dg-units N."
    ]


def _optima(result: "Result") -> list[str]:
    values = [f"{optimum.objective:.9g}" for optimum in result.optima]
    return [f"Local optima found: {', '.join(values)}."] if len(values) > 1 else []


def _yardsticks(target: "Target", bound: dict[str, Any]) -> list[str]:
    lines = []
    if target.study is not None and not target.altered:
        lines.append(f"Best value known: {target.study.reference:.9g}.")
    if "no_bound" in bound:
        lines.append(f"No gap. {bound['no_bound']}")
    elif bound.get("lower_bound") == float("inf"):
        lines.append("The relaxation proves that no feasible point exists.")
    elif bound:
        gap = "" if bound["gap"] is None else f" Optimal within {_percent_above(bound['gap'])}%."
        lines.append(f"Lower bound: {bound['lower_bound']:.9g}.{gap}")
    return lines
