"""Writing a case and reading it back changes nothing."""

import json
import pickle

import numpy as np
import pytest

import opfcore
from opfcore.formats._plain import network_from_plain, network_to_plain
from tests.support.packaged_cases import matpower_file

pytestmark = pytest.mark.filterwarnings("ignore::opfcore.OpfcoreWarning")


def awkward_network(seed):
    """Every column filled with doubles that need all their digits."""
    rng = np.random.default_rng(seed)

    def filled(table, **fixed):
        columns = table.columns().items()
        floats = [name for name, column in columns if column.dtype == float and name not in fixed]
        sizes = rng.random((len(floats), 6)) * 10.0 ** rng.integers(-30, 30, (len(floats), 6))
        return table.replace(**dict(zip(floats, sizes, strict=True)), **fixed)

    numbers = rng.integers(0, 2**53, 6)
    ends = {"from_bus": numbers, "to_bus": np.roll(numbers, 1), "in_service": rng.random(6) < 0.7}
    return opfcore.Network(
        buses=filled(
            opfcore.Buses(number=numbers, kind=rng.integers(1, 5, 6), area=7, zone=9),
            constant_current=rng.random(6) / 2,
            constant_impedance=rng.random(6) / 2,
            auxiliary=rng.random(6) < 0.5,
        ),
        generators=filled(opfcore.Generators(bus=numbers), q_min=-np.inf, p_max=np.inf),
        branches=filled(
            opfcore.Branches(**ends, r=1, x=1),
            switchable=rng.random(6) < 0.5,
            current_limited=rng.random(6) < 0.5,
        ),
        dc_lines=opfcore.DcLines(**ends, p_from=rng.normal(size=6), p_to=rng.normal(size=6)),
        base_mva=rng.random(),
        costs=[opfcore.PolynomialCost(rng.normal(size=degree)) for degree in range(5)]
        + [opfcore.PiecewiseCost(np.sort(rng.normal(size=(4, 2)), axis=0))],
        name="King's 100% \u7f51 [grid]",
        unmodelled=["It's left out; 50% of it."][: seed % 2],
    )


def through_file(name):
    def there_and_back(network, folder):
        opfcore.save_case(network, folder / name)
        return opfcore.load_case(folder / name)

    return there_and_back


WAYS = {
    "m": through_file("30-bus copy.m"),
    "mat": through_file("copy.MAT"),
    "dictionary": lambda network, _: opfcore.from_pypower(opfcore.to_pypower(network)),
    "pickle": lambda network, _: pickle.loads(pickle.dumps(network)),
    "json": lambda network, _: network_from_plain(
        json.loads(json.dumps(network_to_plain(network), allow_nan=False))
    ),
}


@pytest.fixture(scope="module")
def networks(four_bus):
    names = "case33bw case30pwl case30Q case59 case89pegase case_RTS_GMLC t_case9_dcline"
    alone = opfcore.Network(
        buses=opfcore.Buses(number=[1], kind=3),
        generators=opfcore.Generators(bus=[]),
        branches=opfcore.Branches(from_bus=[], to_bus=[], r=0, x=1),
    )
    packaged = [opfcore.load_case(matpower_file(name)) for name in names.split()]
    drawing = four_bus.replace(generators=four_bus.generators.replace(p_min=-5, p_max=0))
    return [four_bus, alone, drawing, *packaged, *map(awkward_network, range(10))]


@pytest.mark.parametrize("way", WAYS)
def test_a_network_comes_back_to_the_last_bit(networks, tmp_path, way):
    for network in networks:
        assert WAYS[way](network, tmp_path) == network


def test_a_second_writing_gives_the_same_text(four_bus, tmp_path):
    path = tmp_path / "a.m"
    opfcore.save_case(four_bus, path)
    first = path.read_text()
    opfcore.save_case(opfcore.load_case(path), path)
    assert path.read_text() == first


def test_the_stored_sample_of_version_1_is_read(samples, four_bus):
    stored = json.loads((samples / "network-1.json").read_text())
    assert network_from_plain(stored) == four_bus
    with pytest.raises(opfcore.InputError, match="upgrade"):
        network_from_plain(stored | {"version": 99})


def test_saving_needs_a_network_and_a_matpower_name(four_bus, tmp_path):
    with pytest.raises(opfcore.FileError, match=r"End the name in \.m or \.mat"):
        opfcore.save_case(four_bus, tmp_path / "a.csv")
    with pytest.raises(opfcore.InputError, match="not a dict"):
        opfcore.save_case({}, tmp_path / "a.m")
    assert not list(tmp_path.iterdir())
