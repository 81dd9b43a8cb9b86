"""``net.user_pf_options``: each is followed, refused, or cannot change the answer."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError
from opfcore.formats._pandapower.support import column, flag

#: These shape the per-unit tables, or help pandapower to find the voltages that we start from.
_PASSED_ON = frozenset(
    [
        "calculate_voltage_angles",
        "consider_line_temperature",
        "switch_rx_ratio",
        "trafo3w_losses",
        "trafo_model",
        "voltage_depend_loads",
        "init",
        "init_va_degree",
        "init_vm_pu",
        "max_iteration",
        "tolerance_mva",
    ]
)
#: The converter follows these itself.
_APPLIED = frozenset(
    {"enforce_p_lims", "enforce_q_lims", "neglect_open_switch_branches", "trafo_loading"}
)
#: These say how pandapower solves, and not what. ``runpp`` ignores ``run_control`` in this place.
_WITHOUT_EFFECT = frozenset(
    [
        "algorithm",
        "check_connectivity",
        "copy_constraints_to_ppc",
        "delta",
        "delta_q",
        "init_results",
        "lightsim2grid",
        "numba",
        "only_v_results",
        "permc_spec",
        "recycle",
        "run_control",
        "tdpf_delay_s",
        "tdpf_update_r_theta",
        "use_umfpack",
        "v_debug",
    ]
)
#: Any other value of these changes the equations.
_REQUIRED = {"ac": True, "mode": "pf", "distributed_slack": False, "tdpf": False}
_KNOWN = _PASSED_ON | _APPLIED | _WITHOUT_EFFECT | set(_REQUIRED)


def refuse_options(net: Any) -> None:
    for option, required in _REQUIRED.items():
        value = net.user_pf_options.get(option)
        if value is not None and value != required:
            raise NetworkError(
                f"opfcore cannot represent the option {option}={value!r}. Remove it from "
                "net.user_pf_options."
            )


def option_notes(net: Any) -> Iterator[str]:
    if unknown := [name for name in net.user_pf_options if name not in _KNOWN]:
        yield f"These user_pf_options are unknown, and are left out: {listed(unknown)}."
    if net.user_pf_options.get("enforce_q_lims") and flag(net.gen, "in_service").any():
        yield (
            "The option enforce_q_lims is followed for the loads as they stand. For other load "
            "flows, pass switch_pv_to_pq=True."
        )


def with_options_applied(pandapower: Any, net: Any) -> Any:
    """A copy whose set points are those that ``runpp`` would use, with only the options left that
    its tables need.
    """
    options, prepared = net.user_pf_options, copy.deepcopy(net)
    prepared.user_pf_options = {name: options[name] for name in options if name in _PASSED_ON}
    if options.get("enforce_p_lims"):
        _clip(prepared.gen, "p_mw")
        _clip(prepared.sgen, "p_mw")
    if options.get("enforce_q_lims"):
        _clip(prepared.sgen, "q_mvar")
        limited = copy.deepcopy(prepared)
        neglect = bool(options.get("neglect_open_switch_branches"))
        if run(pandapower, limited, enforce_q_lims=True, neglect_open_switch_branches=neglect):
            # A generator at its limit holds the voltage that it reaches there.
            reached = limited.res_bus.vm_pu[prepared.gen.bus].to_numpy()
            prepared.gen["vm_pu"] = np.where(reached > 0, reached, prepared.gen.vm_pu)
    return prepared


def run(pandapower: Any, net: Any, **options: bool) -> bool:
    """``runpp``, quietly. Returns whether it converged."""
    with warnings.catch_warnings(action="ignore"), suppress(pandapower.LoadflowNotConverged):
        pandapower.runpp(net, numba=False, lightsim2grid=False, **options)
        return True
    return False


def _clip(table: Any, name: str) -> None:
    low, high = column(table, f"min_{name}", -np.inf), column(table, f"max_{name}", np.inf)
    table[name] = np.clip(column(table, name, 0), low, high)
