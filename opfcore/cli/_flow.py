"""``opfcore flow``."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import click

from opfcore.cli import _options as options
from opfcore.cli._outputs import write_case

if TYPE_CHECKING:
    from opfcore.flow import Flow


@click.command()
@click.argument("case")
@options.switch_pv_to_pq
@options.save_case
@options.show_all
@options.as_json
def flow(
    case: str, switch_pv_to_pq: bool, save_case: Path | None, show_all: bool, as_json: bool
) -> int:
    """Solve a load flow.

    CASE is a case file, or a problem file or study whose network is taken.

    \b
      opfcore flow case118.m
      opfcore flow feeder33 --json
    """
    from opfcore.flow import load_flow
    from opfcore.studies import resolve_network

    with warnings.catch_warnings(record=True) as readings:
        network = resolve_network(case)
    for reading in readings:
        warnings.warn(reading.message, stacklevel=1)
    solved = load_flow(network, switch_pv_to_pq=switch_pv_to_pq)
    write_case(solved.solved_network() if solved.converged else None, save_case)
    if as_json:
        _print_json(solved, [str(reading.message) for reading in readings])
    else:
        _show(solved, show_all)
    return options.DONE if solved.converged else options.INFEASIBLE


def _print_json(solved: "Flow", readings: list[str]) -> None:
    from opfcore.cli._screen import print_json

    keys = ["converged", "loss", "reactive_loss", "bus", "vm", "va", "pg", "qg", "iterations"]
    keys += ["switched_buses"]
    notes = [*readings, *solved.notes, *solved.network.unmodelled]
    print_json({key: getattr(solved, key) for key in keys} | {"notes": notes})


def _show(solved: "Flow", show_all: bool) -> None:
    from opfcore.cli._screen import Screen, counted, fixed, size_of

    screen, network = Screen(show_all=show_all), solved.network
    screen.line(f"{network.name}: load flow", "bold")
    screen.line(size_of(network))
    if not solved.converged:
        screen.paragraph(solved.notes)
        screen.line()
        screen.line("NOT CONVERGED: no load flow solution was found.", "bad")
        return
    buses = zip(solved.bus, solved.vm, solved.va, network.buses.pd, network.buses.qd, strict=True)
    screen.table(
        "Buses",
        [">bus", ">V, p.u.", ">angle, degrees", ">load, MW", ">load, MVAr"],
        [(bus, fixed(vm, 6), *(fixed(value, 4) for value in rest)) for bus, vm, *rest in buses],
    )
    generators = network.generators
    screen.table(
        "Generators",
        [">generator", ">bus", ">P, MW", ">Q, MVAr"],
        [
            (row + 1, generators.bus[row], fixed(solved.pg[row], 4), fixed(solved.qg[row], 4))
            for row in generators.in_service.nonzero()[0]
        ],
    )
    screen.paragraph([*_remarks(solved), *solved.notes, *network.unmodelled])
    screen.line()
    iterations = counted(solved.iterations, "iteration")
    screen.line(f"Converged in {iterations}. Loss {solved.loss:.6f} MW", "good")


def _remarks(solved: "Flow") -> list[str]:
    from opfcore._support.checks import listed

    live = solved.vm > 0
    buses, vm = solved.bus[live], solved.vm[live]
    remarks = [
        f"Lowest voltage {vm.min():.5f} p.u. at bus {buses[vm.argmin()]}, "
        f"highest {vm.max():.5f} p.u. at bus {buses[vm.argmax()]}."
    ]
    remarks.append(f"Reactive loss {solved.reactive_loss:.6f} MVAr.")
    if len(solved.switched_buses):
        remarks.append(f"Switched from PV to PQ: bus {listed(solved.switched_buses, most=50)}.")
    return remarks
