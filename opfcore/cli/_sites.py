"""``opfcore sites``."""

from typing import Any

import click

from opfcore.cli import _options as options

_HEADINGS = {
    "loss_per_mw": "loss, MW/MW",
    "loss_per_mvar": "loss, MW/MVAr",
    "cost_per_mw": "cost, $/MWh",
    "cost_per_mvar": "cost, $/MVArh",
}


@click.command(short_help="Rank the buses as sites for DG.")
@click.argument("case")
@click.option(
    "--by",
    type=click.Choice(["loss", "cost"]),
    default="loss",
    help="What to lower (default: loss).",
)
@click.option(
    "--power-factor",
    type=float,
    default=1.0,
    metavar="PF",
    help="The unit's (default: 1). 0 ranks the sites for a capacitor.",
)
@options.switch_pv_to_pq
@options.show_all
@options.as_json
def sites(case: str, show_all: bool, as_json: bool, **settings: Any) -> int:
    """Rank the buses by how much a small generator there would lower the loss or the cost.

    CASE is a case file, or a problem file or study whose network is taken.

    \b
      opfcore sites gupta30
      opfcore sites feeder33 --power-factor 0.9
    """
    from opfcore.cli._screen import Screen, print_json
    from opfcore.flow import rank_dg_sites
    from opfcore.studies import resolve_network

    network = resolve_network(case)
    columns = dict(rank_dg_sites(network, **settings)._columns())
    if as_json:
        print_json(columns)
        return options.DONE
    buses = columns.pop("bus")
    rows = [
        (rank, bus, *(f"{value + 0.0:.5f}" for value in values))
        for rank, (bus, *values) in enumerate(zip(buses, *columns.values(), strict=True), 1)
    ]
    screen = Screen(show_all=show_all)
    headings = [">rank", ">bus", *(f">{_HEADINGS[name]}" for name in columns)]
    screen.table(f"{network.name}: sites for DG, by the {settings['by']}", headings, rows)
    screen.paragraph(
        [
            "Each figure is the change for each unit injected, so a negative one is a saving.",
            "They hold for a small unit. To site and size a large one, use `opfcore solve`.",
        ]
    )
    return options.DONE
