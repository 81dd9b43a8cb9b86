"""Compare the load flow of pandapower's bundled networks with its own."""

import logging

import pandapower
import pandapower.networks

from benchmarks import harness
from tests.support.packaged_cases import gap_to_pandapower

NETWORKS = (
    "case14",
    "case33bw",
    "case89pegase",
    "case118",
    "case300",
    "case1354pegase",
    "case2848rte",
    "GBnetwork",
    "iceland",
    "example_multivoltage",
    "create_cigre_network_hv",
    "create_cigre_network_mv",
    "create_cigre_network_lv",
    "create_kerber_dorfnetz",
    "mv_oberrhein",
)


def main() -> None:
    options = harness.arguments(__doc__).parse_args()
    logging.disable(logging.WARNING)  # pandapower advertises numba at every load flow.
    rows = []
    for name in NETWORKS:
        net = getattr(pandapower.networks, name)()
        rows.append([f"`{name}`", f"{len(net.bus):,}", f"{gap_to_pandapower(net):.1e}"])
    source = f"Network of pandapower {pandapower.__version__}"
    table = harness.table([source, "Buses", "Largest difference from `runpp`, p.u."], rows)
    harness.publish("pandapower-networks", table, write=options.write)


if __name__ == "__main__":
    main()
