"""The rows of the smooth model that tie the islands of a stack together.

A store has, for each period, its charging power c, its discharging power d and its energy e:

    d - c = P + r (P^2 + Q^2) / V^2          e = e_before + hours (eta_c c - d / eta_d)

Nothing here stops c and d from both being above 0, which wastes energy. That pays only where there
is too much of it. The audit then fails, and the stack is solved again with each period's direction
fixed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Floats, Ints
from opfcore.parts import GIVEN, Device, Limit, State, Store
from opfcore.solver._periods.islands import Islands


class CouplingRows(Limit):
    """Only the smooth model has these. The audit of the whole problem judges them."""

    name, _is_declared = "coupling", True

    def __init__(self, whole: Any, islands: Islands, directions: Mapping[Device, Floats]) -> None:
        self._whole, self._islands, self._directions = whole, islands, directions

    def excess(self, state: State) -> ArrayLike:
        return np.empty((len(state), 0))

    def _add_declared(self, state: Any) -> None:
        whole, islands, program = self._whole, self._islands, state.program
        self._state, base = state, islands.network.base_mva
        outputs = state.pg.reshape(islands.count, -1)
        for row, change in whole._couplings.ramps.items():
            rows = self._limit_rows("ramp", -change[1:] / base, change[1:] / base)
            program.add_linear(rows, [outputs[1:, row], outputs[:-1, row]], [[1], [-1]])
        variables = np.append(state.controls.columns, -1)[islands.columns]
        for column in whole._schedule.once.tolist():
            if (own := variables[:, column])[0] != own[-1]:  # A generator that is set once.
                rows = program.rows.add(len(own) - 1, 0, 0)
                program.add_linear(rows, [own[1:], own[:-1]], [[1], [-1]])
        for device, twin in islands.twins.items():
            size = state.controls.columns[twin.columns[0]]
            if whole._schedule.varies[device.columns[0]] and variables[0, device.columns[0]] >= 0:
                for sign in (1, -1):
                    rows = program.rows.add(islands.count, upper=0)
                    program.add_linear(rows, variables[:, device.columns[0]], sign)
                    program.add_linear(rows, size, -1)
            if device in whole._couplings.stores:
                mw, mvar = (variables[:, column] for column in device.columns[1:])
                self._add_store(device, whole._couplings.stores[device], size, mw, mvar)

    def _limit_rows(self, kind: str, lower: ArrayLike, upper: ArrayLike) -> Ints:
        count = np.broadcast(lower, upper).size
        rows: Ints = self._state.limit_rows(kind, count, str, 1.0, lower, upper)
        return rows

    def _add_store(self, device: Device, store: Store, size: int, mw: Ints, mvar: Ints) -> None:
        """The capacity's variable is in MWh, and the others are in p.u. and p.u. hours."""
        program, hours, count = self._state.program, self._whole.periods.hours, len(mw)
        base, direction = self._islands.network.base_mva, self._directions.get(device, 0)
        charge = program.variables.add(
            count, 0, np.less_equal(direction, 0) * store.charge_mw / base
        )
        discharge = program.variables.add(
            count, 0, np.greater_equal(direction, 0) * store.discharge_mw / base
        )
        energy = program.variables.add(count)

        converter = program.rows.add(count, 0, 0)
        program.add_linear(converter, [discharge, charge, mw], [[1], [-1], [-1]])
        fixed = self._whole._schedule.upper[:, device.columns[2]] / base
        mvar = mvar if mvar[0] >= 0 else program.variables.add(count, fixed, fixed)
        if store.converter_r:
            flows = {"p": mw, "q": mvar, "v": self._voltages(device)}
            program.add_formula(_converter_loss, [converter], flows, {"r": store.converter_r})
        if store.mva:
            rows = self._limit_rows("storage", -np.inf, np.zeros(count))
            program.add_formula(
                _overload, [rows], {"p": mw, "q": mvar}, {"rating": store.mva / base}
            )

        balance = program.rows.add(count, 0, 0)
        gains = -hours * store.charge_efficiency, hours / store.discharge_efficiency
        program.add_linear(balance, [charge, discharge], gains)
        program.add_linear(balance, energy)
        program.add_linear(balance[1:], energy[:-1], -1.0)
        program.add_linear(balance[0], size, -store.start / base)

        least = np.append(np.full(count - 1, store.least), store.end)
        ranges = [(energy, 1.0, 1.0), (energy, -1.0, -least)]
        ranges += [(each, 1.0, store.c_rate) for each in (charge, discharge) if store.c_rate]
        for variables, sign, share in ranges:
            rows = self._limit_rows("storage", -np.inf, np.zeros(count))
            program.add_linear(rows, variables, sign)
            program.add_linear(rows, size, -np.asarray(share) / base)

    def _voltages(self, device: Device) -> Ints:
        """The variable of the voltage at a device's site, in each period."""
        state, twin = self._state, self._islands.twins[device]
        vm: Ints = state.vm.reshape(self._islands.count, -1)[:, twin.sites]
        if twin.site_column == GIVEN:
            return vm[:, 0]
        own: Ints = state.program.variables.add(len(vm), lower=0.05)
        rows = state.program.rows.add(len(vm), 0, 0)
        state.program.add_linear(rows, own, -1.0)
        z = np.tile(state.controls.indicators[twin.site_column], len(vm))
        state.program.add_formula(
            _product, [rows.repeat(vm.shape[1])], {"z": z, "v": vm.ravel()}, {}
        )
        return own


def _converter_loss(*, p: Any, q: Any, v: Any, r: Any) -> list[Any]:
    return [-r * (p * p + q * q) / (v * v)]


def _overload(*, p: Any, q: Any, rating: Any) -> list[Any]:
    return [((p * p + q * q) / rating - rating) / 2]


def _product(*, z: Any, v: Any) -> list[Any]:
    return [z * v]
