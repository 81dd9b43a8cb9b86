from opfcore._support.typing import Complexes, Floats, Indices, Ints

def two_ports(sections: Complexes, ratio: Floats, shift: Floats, out: Complexes) -> None: ...
def assemble(
    buses: int, row: Indices, col: Indices, value: Complexes
) -> tuple[Indices, Indices, Complexes]: ...
def branch_flows(
    r: Floats,
    x: Floats,
    shunt: Complexes,
    scale: Floats,
    from_row: Ints,
    to_row: Ints,
    ratio: Floats,
    shift: Floats,
    voltage: Complexes,
    into_from: Complexes,
    into_to: Complexes,
    leaving: Complexes,
) -> None: ...
