"""Follow the NumPy calculation of a term or limit, by calling it on a state of symbols."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from opfcore._support.symbols import TracingError, symbol_array
from opfcore._support.typing import Floats, Ints
from opfcore.flow import Action
from opfcore.nlp._controls import ControlVariables
from opfcore.nlp._grid import Grid
from opfcore.nlp._program import NOWHERE, Formula
from opfcore.nlp._tape import compile_tape
from opfcore.nlp._trace import trace
from opfcore.parts import GIVEN, Placed, State, branch_power
from opfcore.problems.opf import OptimalPowerFlow

# Keeps the magnitude of a complex number differentiable at zero.
_ROUNDING = 1e-18

# A problem's models share their formulas, so that each is followed and differentiated once.
_FORMULAS: WeakKeyDictionary[OptimalPowerFlow, dict[object, Formula]] = WeakKeyDictionary()


class UntraceableError(Exception):
    """A part of a problem has no smooth form. The message says why."""


class Tracer:
    """Turns functions of a ``State`` into formulas of one state's variables."""

    def __init__(
        self,
        problem: OptimalPowerFlow,
        grid: Grid,
        controls: ControlVariables,
        by_element: Mapping[str, Ints],
    ) -> None:
        """``by_element`` has the variables ``vm``, ``va`` and ``pg``."""
        groups: dict[Any, Ints] = {**by_element, "columns": controls.columns, **controls.targets}
        groups |= {f"z{column}": z for column, z in controls.indicators.items()}
        flat = np.concatenate(list(groups.values()))
        used, first = np.unique(flat[flat != NOWHERE], return_index=True)
        # In the order of the groups, which is the same in every model of the problem.
        order = np.argsort(first)
        place = np.full(used.max() + 2, NOWHERE)
        place[used[order]] = np.arange(len(used))
        self.variables = {f"x{index}": used[[at]] for index, at in enumerate(order.tolist())}
        self._formulas = _FORMULAS.setdefault(problem, {})
        places = {name: place[group] for name, group in groups.items()}
        parts = grid, problem._layout, problem._load_buses, places
        self._state_of: Callable[[Sequence[Any]], State] = lambda x: _Symbolic(*parts, x)

    def formula(self, function: Callable[[State], Any]) -> tuple[Formula, int]:
        """A formula whose outputs are ``weight`` times the function's values, and their count."""
        key, state_of = (id(getattr(function, "__self__", None)), function.__name__), self._state_of

        def formula(*, weight: Any, **x: Any) -> list[Any]:
            values = np.asarray(function(state_of(list(x.values()))), dtype=object)
            return [weight * value for value in values.ravel()]

        known = self._formulas.setdefault(key, formula)
        try:
            return known, compile_tape(trace(known, tuple(self.variables), ("weight",))).outputs
        except Exception as error:  # The same function has worked on numbers.
            raise UntraceableError(str(error)) from error


class _Complex(NDArrayOperatorsMixin):
    """An array of complex symbols, with the few operations that powers and voltages meet."""

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag

    @property
    def shape(self) -> Any:
        return np.shape(self.real)

    def __len__(self) -> int:
        return len(self.real)

    def __getitem__(self, index: Any) -> "_Complex":
        return _Complex(self.real[index], self.imag[index])

    def sum(self, *arguments: Any, **options: Any) -> "_Complex":
        return _Complex(*(part.sum(*arguments, **options) for part in (self.real, self.imag)))

    def reshape(self, *shape: int) -> "_Complex":
        return _Complex(self.real.reshape(*shape), self.imag.reshape(*shape))

    def conj(self) -> "_Complex":
        return _Complex(self.real, -self.imag)

    conjugate = conj

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TracingError("this use of a complex array cannot be followed")

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function is np.angle:
            angle = np.arctan2(self.imag, self.real)
            return np.degrees(angle) if options.get("deg") or any(arguments[1:]) else angle
        if function is np.sum:
            return self.sum(*arguments[1:], **options)
        return {np.real: self.real, np.imag: self.imag}.get(function, NotImplemented)

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **_: Any) -> Any:
        a, b = (self._of(value) for value in (inputs[0], inputs[-1]))
        if method != "__call__":
            return NotImplemented
        if function in (np.add, np.subtract, np.negative):
            parts = zip(*((each.real, each.imag) for each in map(self._of, inputs)), strict=True)
            return _Complex(*(function(*part) for part in parts))
        if function is np.multiply:
            return _Complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)
        if function is np.divide:
            return a * b.conj() * (1 / (b.real**2 + b.imag**2))
        if function is np.absolute:
            return np.sqrt(a.real**2 + a.imag**2 + _ROUNDING)
        return a.conj() if function is np.conjugate else NotImplemented

    @classmethod
    def _of(cls, value: Any) -> "_Complex":
        if isinstance(value, cls):
            return value
        return cls(value.real, value.imag) if np.iscomplexobj(value) else cls(value, 0.0)


class _Symbolic(State):
    """One candidate whose state is symbols. ``places`` says which of ``x`` each element has."""

    def __init__(
        self, grid: Grid, layout: Any, load_buses: Any, places: dict[Any, Ints], x: Sequence[Any]
    ) -> None:
        self.network, self.converged, self._switched = grid.network, np.ones(1, dtype=bool), None
        self._grid, self._layout, self._places = grid, layout, places
        self._listing, self._load_buses, self._x = layout.listing, load_buses, symbol_array(x)
        self._angles = self._values("va")
        vars(self).update(
            vm=self._values("vm"),
            va=np.degrees(self._angles),
            pg=self._values("pg") * grid.network.base_mva,
            switched=np.zeros((1, len(grid.network.buses)), dtype=bool),
        )

    def _values(self, group: object) -> Any:
        places = self._places[group]
        values = symbol_array(
            [self._grid.usual[group] if isinstance(group, Action) else 0.0 * places]
        )
        values[0, places != NOWHERE] = self._x[places[places != NOWHERE]]
        return values

    def __len__(self) -> int:
        return 1

    @cached_property
    def voltage(self) -> Any:  # type: ignore[override]
        return _Complex(self.vm * np.cos(self._angles), self.vm * np.sin(self._angles))

    @cached_property
    def _placed(self) -> Sequence[Placed]:
        values = self._values("columns") * self._layout.unit
        return [
            Placed(device, device.sites[0], [values[:, column] for column in device.columns])
            for device in self._layout.devices.devices
        ]

    @cached_property
    def controls(self) -> Mapping[str, Floats]:
        arrays = self._listing.arrays(self._placed, 1, object)
        for key, group in self._listing.by_key.items():
            for index, device in enumerate(group):
                if device.site_column != GIVEN:
                    numbers = self._listing.site_number(device, device.sites)
                    arrays[key][0, index, 0] = self._values(f"z{device.site_column}")[0] @ numbers
        return {key: symbol_array(array) for key, array in arrays.items()}  # type: ignore[misc]

    @cached_property
    def _flows(self) -> Any:
        grid, topology, rows = self._grid, self._grid.topology, np.flatnonzero(self._grid.closed)
        near, far = topology.from_row[rows], topology.to_row[rows]
        actions = Action.RESISTANCE, Action.REACTANCE, Action.RATIO, Action.SHIFT
        r, x, ratio, shift = (self._values(action)[0, rows] for action in actions)
        powers = branch_power(
            v_from=self.vm[0, near],
            a_from=self._angles[0, near],
            v_to=self.vm[0, far],
            a_to=self._angles[0, far],
            g=r / (r * r + x * x),
            b=-x / (r * r + x * x),
            ratio=ratio,
            shift=shift,
            g_end=grid.end_shunt.real[rows],
            b_end=grid.end_shunt.imag[rows],
        )
        ends = symbol_array(np.zeros((4, 1, len(grid.closed))))
        leaving = symbol_array(np.zeros((2, 1, len(grid.demand))))
        for index, power in enumerate(powers):
            ends[index, 0, rows] = power * self.network.base_mva
            np.add.at(leaving[index % 2, 0], (near, far)[index // 2], ends[index, 0, rows])
        return _Complex(*ends[:2]), _Complex(*ends[2:]), _Complex(*leaving)

    @cached_property
    def _generation(self) -> Any:
        grid, buses, vm = self._grid, self.network.buses, self.vm
        more = buses.constant_current * (vm - 1) + buses.constant_impedance * (vm**2 - 1)
        shunt = _Complex(self._values(Action.CONDUCTANCE), self._values(Action.SUSCEPTANCE))
        given = _Complex(self._values(Action.ACTIVE_POWER), self._values(Action.REACTIVE_POWER))
        drawn = (shunt + grid.bus_shunt).conj() * vm**2 - given + grid.demand
        return (
            self._flows[2]
            + drawn * self.network.base_mva
            + _Complex(more * buses.pd, more * buses.qd)
        )
