"""Where each derivative of a program stands in the KKT matrix of ``src_cython/interior/kkt.pxd``.

The unknowns are the variables and then the rows. The tapes add their results into one array: the
rows' values, the Hessian's diagonal, the strict lower triangle, and a last entry that is ignored.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from opfcore._core.patterns import lower_pattern
from opfcore._support.typing import Floats
from opfcore.nlp._program import NOWHERE, Block, Program
from opfcore.nlp._tape import Tape, compile_tape
from opfcore.nlp._trace import trace

Indices: TypeAlias = NDArray[np.int32]


class MappedTape:
    """A block's tape. Each matrix has one column per element."""

    #: For each result, its place in the array of sums.
    places: Indices

    def __init__(self, block: Block) -> None:
        self.tape: Tape = compile_tape(trace(block.formula, block.variable_names, block.data_names))
        self.variables = np.ascontiguousarray(block.variables.T, dtype=np.int32)
        self.rows = np.ascontiguousarray(block.rows.T, dtype=np.int32)
        self.data = np.ascontiguousarray(block.data.T)

    def unknowns(self, first_row: int) -> tuple[Indices, Indices]:
        """The two unknowns of each derivative. One of them is negative if it goes to no row."""
        rows = np.where(self.rows == NOWHERE, self.rows, self.rows + np.int32(first_row))
        (output, by), (one, other) = self.tape.jacobian_at, self.tape.hessian_at
        first = np.concatenate([rows[output], self.variables[one]])
        return first.ravel(), self.variables[np.concatenate([by, other])].ravel()


@dataclass(frozen=True, eq=False)
class Layout:
    variables: int
    rows: int
    #: Unknown k has entries in the columns ``column[start[k]:start[k + 1]]``, all left of k.
    start: Indices
    column: Indices
    #: By entry, how many elements of formulas add to it.
    contributions: Indices
    blocks: list[MappedTape]
    linear_row: Indices
    linear_entry: Indices
    linear_factor: Floats


def lay_out(program: Program) -> Layout:
    n, m = len(program.variables), len(program.rows)
    rows, columns, factors = program.linear_part()
    kept = rows != NOWHERE
    linear_row = rows[kept].astype(np.int32)
    blocks = [MappedTape(block) for block in program.blocks]
    parts = [(linear_row + np.int32(n), columns[kept].astype(np.int32))]
    parts += [block.unknowns(n) for block in blocks]
    first, second = map(np.concatenate, zip(*parts, strict=True))
    start, column, entry, contributions = lower_pattern(n + m, first, second)
    np.subtract.at(contributions, entry[: len(linear_row)], np.int32(1))

    ignored = np.int32(m + n + len(column))
    places = np.where(entry >= 0, entry + np.int32(m + n), ignored)
    np.add(first, m, out=places, where=first == second)
    done = len(linear_row)
    for block, (unknowns, _) in zip(blocks, parts[1:], strict=True):
        values = np.where(block.rows == NOWHERE, ignored, block.rows)
        block.places = np.concatenate([values.ravel(), places[done : done + len(unknowns)]])
        done += len(unknowns)
    return Layout(
        variables=n,
        rows=m,
        start=start,
        column=column,
        contributions=contributions,
        blocks=blocks,
        linear_row=linear_row,
        linear_entry=entry[: len(linear_row)].copy(),
        linear_factor=factors[kept],
    )
