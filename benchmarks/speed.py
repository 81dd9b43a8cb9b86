"""Every figure of the manual's performance page. Each comparison checks that answers agree."""

from threadpoolctl import threadpool_limits

from benchmarks import feeder_speed, flow_speed, harness, run_speed, scaling, startup

TABLES = {
    "batches": flow_speed.batches,
    "outages": flow_speed.outages,
    "single_flows": flow_speed.singles,
    "whole_runs": run_speed.whole_runs,
    "sited_devices": run_speed.sited_devices,
    "feeder_speed": feeder_speed.feeders,
    "two_threads": run_speed.two_threads,
    "busy_cores": run_speed.busy_cores,
    "growth": scaling.growth,
    "arithmetic": scaling.arithmetic,
    "startup": startup.startup,
}


def main() -> None:
    parser = harness.arguments(__doc__)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES, help="these tables")
    options = parser.parse_args()
    with threadpool_limits(1):
        for name in options.only:
            harness.publish(name, TABLES[name](), write=options.write)


if __name__ == "__main__":
    main()
