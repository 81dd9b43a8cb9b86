"""``opfcore convert``."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from opfcore._support.errors import FileError, NetworkError
from opfcore.cli import _options as options

if TYPE_CHECKING:
    from opfcore.network import Network


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.argument("out", metavar="OUT", type=options.FILE, callback=options.writable)
@click.option("--base-kv", type=float, metavar="KV", help="The line-to-line base voltage.")
@click.option("--base-mva", type=float, metavar="MVA", help="The base of per-unit values.")
@click.option("--impedance-unit", metavar="ohm|pu", help="The unit of R and X.")
@click.option("--power-unit", metavar="kW|MW|pu", help="The unit of P and Q. W is accepted too.")
@click.option("--bus-types", metavar="CODES", help="The bus codes, such as slack=1,pv=2,pq=3.")
@click.option("--branch-columns", metavar="NAMES", help="Such as -,from,to,r,x,status.")
@click.option("--bus-columns", metavar="NAMES", help="Such as bus,p,q. A - skips a column.")
@click.option("--source-bus", type=int, metavar="BUS", help="The slack, if no column gives types.")
def convert(files: tuple[str, ...], out: Path, **stated: Any) -> int:
    """Write any readable network as a MATPOWER case.

    FILE is a case, or the files or folder of a network's tables. OUT ends in .m or .mat. The
    options state what tables leave out. If you give none, the error proposes the whole command.

    \b
      opfcore convert grid.raw grid.m
      opfcore convert feeder.xlsx feeder.m --base-kv 11
    """
    from opfcore.formats import load_case, save_case

    if out.suffix.lower() not in (".m", ".mat"):
        raise FileError(out, "The last name is that of the case to write. End it in .m or .mat.")
    _protect(out, files)
    network = load_case(files, **stated).replace(name=out.stem)
    save_case(network, out)
    _show(network, out)
    return options.DONE


def _protect(out: Path, files: tuple[str, ...]) -> None:
    """If OUT is forgotten, the last of the user's own files stands in its place."""
    from opfcore.formats import is_saved_case

    if not out.is_file():
        return
    if any(os.path.exists(file) and out.samefile(file) for file in files):  # noqa: PTH110
        raise FileError(out, "This is also the file to read. Choose another name for the case.")
    if not is_saved_case(out):
        raise FileError(
            out,
            "The last name is that of the case to write, and this file would be lost. Add a new "
            "name at the end, or delete the file first.",
        )


def _show(network: "Network", out: Path) -> None:
    from opfcore.cli._screen import Screen, size_of
    from opfcore.flow import load_flow

    screen = Screen(show_all=False)
    screen.line(f"Wrote {out}", "bold")
    screen.line(size_of(network))
    screen.line()
    screen.line("Check these against your source:")
    screen.line(f"Total load {network.buses.pd.sum():.6g} MW and {network.buses.qd.sum():.6g} MVAr")
    try:
        solved = load_flow(network)
    except NetworkError as error:
        screen.line(f"There is no load flow. {error}", "bad")
        return
    if not solved.converged:
        screen.line("NOT CONVERGED: there is no loss or voltage. Check the units and bases.", "bad")
        return
    live = solved.vm > 0
    buses, vm = solved.bus[live], solved.vm[live]
    screen.line(f"Loss {solved.loss:.6f} MW ({1000 * solved.loss:.3f} kW)")
    screen.line(f"Lowest voltage {vm.min():.5f} p.u. at bus {buses[vm.argmin()]}")
    screen.paragraph(solved.notes)
