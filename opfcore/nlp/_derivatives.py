"""The functions that Ipopt calls, assembled from the derivatives of a program's small formulas.

Differentiating one large expression takes CasADi longer than solving it. Here each formula is
differentiated once, mapped over its elements, and summed into place by a constant sparse matrix,
so building takes time linear in the size of the network.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from opfcore._support.symbols import NONE
from opfcore._support.typing import Floats, Ints
from opfcore.nlp._program import NOWHERE, OBJECTIVE, Block, Program
from opfcore.nlp._trace import Trace, trace

_OPERATIONS = {
    "add": casadi.plus,
    "subtract": casadi.minus,
    "multiply": casadi.times,
    "divide": casadi.rdivide,
    "negative": lambda a: -a,
    "arctan2": casadi.atan2,
    "less": casadi.lt,
    "gate": lambda condition, value: casadi.if_else(condition, value, 0),
}


@dataclass(frozen=True)
class _Kernel:
    """One element's functions. The derivatives return their nonzeros, at the listed positions."""

    value: Any
    jacobian: Any
    jacobian_at: Ints
    hessian: Any
    hessian_at: Ints


@lru_cache(maxsize=256)
def _kernel(traced: Trace) -> _Kernel:
    x, data = casadi.SX.sym("x", len(traced.variables)), casadi.SX.sym("data", len(traced.data))
    outputs = _replay(traced, [*x.nonzeros(), *data.nonzeros()])
    weights = casadi.SX.sym("weights", outputs.numel())
    jacobian = casadi.jacobian(outputs, x)
    hessian = casadi.triu(casadi.hessian(casadi.dot(weights, outputs), x)[0])

    def function(inputs: list[Any], matrix: Any) -> Any:
        return casadi.Function(
            "kernel", inputs, [casadi.vertcat(*matrix.nonzeros())], {"cse": True}
        )

    return _Kernel(
        value=function([x, data], casadi.densify(outputs)),
        jacobian=function([x, data], jacobian),
        jacobian_at=np.array(jacobian.sparsity().get_triplet(), dtype=np.int64),
        hessian=function([x, data, weights], hessian),
        hessian_at=np.array(hessian.sparsity().get_triplet(), dtype=np.int64),
    )


def _replay(traced: Trace, inputs: list[Any]) -> Any:
    """The formula's outputs in CasADi's symbols."""
    values = dict(zip(traced.variables + traced.data, inputs, strict=True))
    for node, (name, a, b) in enumerate(traced.graph.nodes):
        if name == "constant":
            values[node] = casadi.SX(traced.graph.constants[node])
        elif name != "input":
            operation = _OPERATIONS.get(name) or getattr(casadi, name)
            values[node] = operation(*(values[one] for one in (a, b) if one != NONE))
    return casadi.vertcat(*(values[node] for node in traced.outputs))


@dataclass(frozen=True)
class _Entries:
    """Symbolic values, and where in a matrix each is added."""

    values: Any
    rows: Ints
    columns: Ints


class _Mapped:
    """A block's kernel, applied to all of its elements."""

    def __init__(self, block: Block, x: Any) -> None:
        self.block = block
        self.kernel = _kernel(trace(block.formula, block.variable_names, block.data_names))
        self.inputs = [_gather(x, block.variables), casadi.MX(_constant(block.data))]

    def _call(self, function: Any, *more: Any) -> Any:
        return casadi.vec(function.map(len(self.block.rows))(*self.inputs, *more))

    def values(self) -> _Entries:
        rows = self.block.rows.ravel()
        return _Entries(self._call(self.kernel.value), rows, np.zeros_like(rows))

    def jacobian(self) -> _Entries:
        output, variable = self.kernel.jacobian_at
        rows, columns = self.block.rows[:, output], self.block.variables[:, variable]
        return _Entries(self._call(self.kernel.jacobian), rows.ravel(), columns.ravel())

    def hessian(self, multipliers: Any) -> _Entries:
        """The upper triangle. The last of ``multipliers`` is a zero, for the row ``NOWHERE``."""
        weights = _gather(multipliers, self.block.rows % multipliers.numel())
        first, second = (self.block.variables[:, at].ravel() for at in self.kernel.hessian_at)
        values = self._call(self.kernel.hessian, weights)
        return _Entries(values, np.minimum(first, second), np.maximum(first, second))


def ipopt_functions(program: Program) -> tuple[Any, dict[str, Any]]:
    """The problem for ``casadi.nlpsol``, and the options that hand it the derivatives."""
    size, count = len(program.variables), len(program.rows) - 1
    x, unused = casadi.MX.sym("x", size), casadi.MX.sym("p", 0)
    blocks = [_Mapped(block, x) for block in program.blocks]
    costs = [mapped for mapped in blocks if (mapped.block.rows == OBJECTIVE).any()]
    limits = [mapped for mapped in blocks if (mapped.block.rows > OBJECTIVE).any()]
    f, gradient = _rows_and_jacobian(program, costs, x, range(1))
    g, jacobian = _rows_and_jacobian(program, limits, x, range(1, count + 1))

    of_f, of_g = casadi.MX.sym("lam_f"), casadi.MX.sym("lam_g", count)
    multipliers = casadi.vertcat(of_f, of_g, 0)
    hessian = _sum([mapped.hessian(multipliers) for mapped in blocks], range(size), size)
    # Ipopt ignores the first output of the two first derivatives, so none is computed.
    derivatives = {
        "grad_f": casadi.Function(
            "grad_f", [x, unused], [casadi.MX(1, 1), casadi.densify(gradient.T)]
        ),
        "jac_g": casadi.Function("jac_g", [x, unused], [casadi.MX(count, 1), jacobian]),
        "hess_lag": casadi.Function("hess_lag", [x, unused, of_f, of_g], [hessian]),
    }
    return casadi.Function("nlp", [x, unused], [f, g], ["x", "p"], ["f", "g"]), derivatives


def _rows_and_jacobian(
    program: Program, blocks: Sequence[_Mapped], x: Any, wanted: range
) -> tuple[Any, Any]:
    rows, columns, factors = program.linear_part()
    kept = (rows >= wanted.start) & (rows < wanted.stop)
    rows, columns = rows[kept], columns[kept]
    slopes = casadi.MX(_constant(factors[None, kept]))
    linear = _Entries(slopes * _gather(x, columns[None]), rows, np.zeros_like(rows))
    values = _sum([linear, *(mapped.values() for mapped in blocks)], wanted, 1)
    derivatives = [_Entries(slopes, rows, columns), *(mapped.jacobian() for mapped in blocks)]
    return casadi.densify(values), _sum(derivatives, wanted, x.numel())


def _sum(parts: Sequence[_Entries], wanted: range, width: int) -> Any:
    """The ``wanted`` rows of the sparse matrix to which all the entries add up."""
    assert NOWHERE not in wanted
    height = len(wanted)
    if not parts:
        return casadi.MX(height, width)
    rows = np.concatenate([part.rows for part in parts]) - wanted.start
    columns = np.concatenate([part.columns for part in parts])
    kept = (rows >= 0) & (rows < height)
    places, nonzero = np.unique(columns[kept] * height + rows[kept], return_inverse=True)
    starts = np.searchsorted(places, np.arange(width + 1) * height)
    pattern = casadi.Sparsity(height, width, starts.tolist(), (places % height).tolist())
    scatter = casadi.Sparsity(
        len(places), len(rows), [0, *np.cumsum(kept).tolist()], nonzero.tolist()
    )
    values = casadi.vertcat(*(part.values for part in parts))
    return casadi.MX(pattern, casadi.densify(casadi.mtimes(casadi.MX.ones(scatter), values)))


def _gather(vector: Any, indices: Ints) -> Any:
    """``vector[indices].T``: CasADi maps a function over columns."""
    return casadi.reshape(vector.nz[indices.ravel().tolist()], *indices.shape[::-1])


def _constant(matrix: Floats) -> Any:
    """``matrix.T``. CasADi reads a list much faster than an array."""
    return casadi.reshape(casadi.DM(matrix.ravel().tolist()), *matrix.shape[::-1])
