"""Run Ipopt on a program: silently, tightly, and so that it can be stopped."""

import threading
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from opfcore._support.typing import Floats
from opfcore.nlp._derivatives import ipopt_functions
from opfcore.nlp._interrupts import HeldError, holding_errors
from opfcore.nlp._iterate import Iterate, Trust
from opfcore.nlp._program import Program

_COMMON = {
    "print_level": 0,
    "sb": "yes",
    # Otherwise a file ipopt.opt in the working folder would change the answer.
    "option_file_name": "",
    "tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_iter": 4,
    # Ipopt would widen every bound and clip at the end, which unbalances the load flow.
    "bound_relax_factor": 0.0,
    "max_iter": 200,
    # MUMPS would set aside ten times the memory that it expects to need.
    "mumps_mem_percent": 50,
    "mumps_pivot_order": 0,
}
# Scaling and refining every linear solve takes a quarter of the time, and seldom matters.
_QUICK = {"mumps_permuting_scaling": 0, "mumps_scaling": 0, "min_refinement_steps": 0}
_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
_BY_TRUST: dict[Trust, dict[str, object]] = {
    "cold": {**_QUICK, "mu_strategy": "adaptive"},
    "feasible": {**_QUICK, "mu_target": 0.1, "max_iter": 60},
    "patient": {"max_iter": 600},
    "near": {**_QUICK, "mu_init": 1e-3, **dict.fromkeys(_PUSHES, 1e-3)},
    "warm": {
        **_QUICK,
        "mu_init": 1e-4,
        "max_iter": 60,
        "warm_start_init_point": "yes",
        **{f"warm_start_{push}": 1e-4 for push in (*_PUSHES, "mult_bound_push")},
    },
}
_CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")

#: Neither CasADi's symbols nor MUMPS may be used by two threads at once.
EXCLUSIVE = threading.RLock()


class Ipopt:
    """A program, ready to be solved from many starts and within different bounds."""

    def __init__(self, program: Program) -> None:
        with EXCLUSIVE, holding_errors():
            self._nlp, self._derivatives = ipopt_functions(program)
            self._watch = _Watch()
        self._solvers: dict[Trust, Any] = {}
        self._scale = 1.0

    def rows(self, x: Floats) -> Floats:
        """The value of every row."""
        with EXCLUSIVE, holding_errors():
            return _array(casadi.vertcat(*self._nlp(x.tolist(), [])))

    def run(
        self,
        start: Floats | Iterate,
        variable_range: Floats,
        row_range: Floats,
        trust: Trust,
        go_on: Callable[[], bool],
    ) -> Iterate:
        """``go_on`` is asked at each iteration. What it raises, and Ctrl-C, pass through."""
        given = {"lbx": variable_range[0], "ubx": variable_range[1]}
        given |= {"lbg": row_range[0, 1:], "ubg": row_range[1, 1:]}
        if isinstance(start, Iterate):
            given |= {"lam_x0": start.variable_multipliers, "lam_g0": start.row_multipliers[1:]}
        given["x0"] = start.x if isinstance(start, Iterate) else start
        with EXCLUSIVE, holding_errors() as held:
            self._watch.reset(go_on, held)
            solver = self._solver(trust, given["x0"])
            found = solver(**{name: values.tolist() for name, values in given.items()})
            # The caller's function would keep its whole run alive.
            self._watch.go_on = bool
            status = solver.stats()["return_status"]
            return Iterate(
                x=_array(found["x"]),
                objective=float(found["f"]),
                variable_multipliers=_array(found["lam_x"]),
                row_multipliers=np.append(1.0, _array(found["lam_g"])),
                converged=status in _CONVERGED and trust != "feasible",
                infeasible=status == "Infeasible_Problem_Detected",
                status=status,
                iterations=self._watch.iterations,
                ipopt_iterations=self._watch.iterations,
            )

    def _solver(self, trust: Trust, x: Floats) -> Any:
        if not self._solvers:
            # Tolerances are absolute, so every objective is brought to the same steepness.
            steepest = np.abs(_array(self._derivatives["grad_f"](x.tolist(), [])[1])).max()
            self._scale = max(100 / steepest, 1.0) if 1e-12 < steepest < np.inf else 1.0
        if trust not in self._solvers:
            options = {
                **self._derivatives,
                "ipopt": {**_COMMON, **_BY_TRUST[trust], "obj_scaling_factor": self._scale},
                "iteration_callback": self._watch,
                "no_nlp_grad": True,
                "calc_lam_p": False,
                "inputs_check": False,
                "print_time": False,
                "show_eval_warnings": False,
            }
            self._solvers[trust] = casadi.nlpsol("refine", "ipopt", self._nlp, options)
        return self._solvers[trust]


class _Watch(casadi.Callback):  # type: ignore[misc]
    """Ipopt's iteration callback."""

    def __init__(self) -> None:
        super().__init__()
        self.reset(bool, HeldError())
        self.construct("watch", {})

    def reset(self, go_on: Callable[[], bool], held: HeldError) -> None:
        self.iterations, self.go_on, self._held = 0, go_on, held

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, index: int) -> Any:
        return casadi.Sparsity(0, 0)

    def eval(self, arguments: object) -> list[int]:
        self.iterations += 1
        return [0 if self._held.error is None and self._held.call(self.go_on) else 1]


def _array(matrix: Any) -> Floats:
    return np.array(matrix.nonzeros(), dtype=np.float64)
