"""PSS/E's RAW files, against closed forms, a solved case and MATPOWER's source of one."""

import re

import numpy as np
import pytest

import opfcore
from tests.support.packaged_cases import MATPOWER
from tests.support.raw_files import raw_text

TESTS = MATPOWER / "lib" / "t"


@pytest.fixture
def read(load):
    return lambda text: load(text, "grid.txt")


def test_each_record_goes_to_its_place(read):
    network = read(raw_text(33))
    buses, units, branches = network.buses, network.generators, network.branches
    assert buses.number.tolist() == [1, 2, 3, 4, 5, 11]
    assert buses.auxiliary.tolist() == [False] * 5 + [True]
    assert (buses.pd.tolist(), buses.qd.tolist()) == ([0, 40, 30, 0, 25, 0], [0, 10, 12, 0, 9, 0])
    assert (buses.gs[0], buses.bs.tolist()) == (0.1, [-2, 1, 12.5, 0, 8, 0])
    assert (units.pg.tolist(), units.in_service.tolist()) == ([0, 35, 70], [True, True, False])
    assert (units.p_max[0], units.p_min[0], units.base_mva[0]) == (200, 5, 120)
    assert branches.from_bus.tolist() == [1, 3, 1, 1, 2, 3, 4]
    assert branches.in_service.tolist() == [True, True, False, True, True, True, True]
    assert branches.rate_b.tolist() == [160] * 3 + [100] * 4
    assert branches.ratio == pytest.approx([0, 0, 0, 0.98, 1.02, 1, 0.98])
    z = branches.r + 1j * branches.x
    # 240 kW of load loss on 80 MVA, and then each pair of windings on its own base.
    assert (z[3].real, abs(z[3]), branches.shift[3]) == pytest.approx((0.003 * 1.25, 0.15, -3))
    pairs = [z[4] + z[5], z[5] + z[6], z[6] + z[4]]
    assert pairs == pytest.approx([(0.002 + 0.09j) / 1.5, 0.006 + 0.12j, 0.008 + 0.22j])


@pytest.mark.parametrize("version", [29, 30, 31, 32, 34, 35])
def test_every_version_gives_the_same_network(read, version):
    assert read(raw_text(version)) == read(raw_text(33))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: re.sub(r",(?! A/B)", " ", text),
        lambda text: re.sub(r"0 / END.*", "0", text),
        lambda text: text.replace("'", '"'),
        lambda text: text.replace("40, 10, 0, 0, 0, 0", "4.0D1, 10,,,, / a load"),
    ],
)
def test_how_it_was_saved_changes_nothing(read, load, saved):
    assert load(saved(raw_text(33)), "grid.raw") == read(raw_text(33))


def test_fields_that_are_left_out_take_their_defaults(read):
    sections = [
        "1,'A', 138, 3\n2,'B', 138",
        "2,'1',,,, 40, 15",
        "",
        "1,'1'",
        "1, 2,'1', 0.02, 0.06",
    ]
    network = read("0, 100, 33\n\n\n" + "\n0 /\n".join(sections) + "\nQ")
    assert (network.buses.kind.tolist(), network.buses.pd.tolist()) == ([3, 1], [0, 40])
    assert network.generators.in_service.all() and network.branches.in_service.all()


def test_a_tap_on_the_second_winding_scales_the_impedance(read):
    """PSS/E's transformer has y / t1², -y / (t1 t2) and y / t2² in its admittance matrix."""
    plain, tapped = (read(raw_text(33).replace("1.0, 115\n", f"{t}, 115\n")) for t in (1, 1.05))
    y, new = (1 / (n.branches.r[3] + 1j * n.branches.x[3]) for n in (plain, tapped))
    ratio = tapped.branches.ratio[3]
    expected = [y / 0.98**2, y / (0.98 * 1.05), y / 1.05**2]
    assert [new / ratio**2, new / ratio, new] == pytest.approx(expected)


@pytest.mark.parametrize(("status", "closed"), [(0, []), (2, [2, 4]), (3, [2, 3]), (4, [3, 4])])
def test_one_of_three_windings_may_be_out(read, status, closed):
    branches = read(raw_text(33).replace("'THREE', 1", f"'THREE', {status}")).branches
    assert branches.from_bus[4:][branches.in_service[4:]].tolist() == closed


def test_a_solved_case_comes_out_as_the_file_gives_it():
    network = opfcore.load_case(TESTS / "t_psse_case2.raw")
    flow = opfcore.load_flow(network)
    np.testing.assert_allclose(flow.vm, network.buses.vm, atol=1e-5)
    np.testing.assert_allclose(flow.va, network.buses.va, atol=1e-3)


def test_what_is_left_out_is_named():
    notes = " ".join(opfcore.load_case(TESTS / "t_psse_case3.raw").unmodelled)
    for kind in (
        *("VSC DC lines (from line", "multi-terminal DC", "FACTS devices", "magnetising"),
        *("Impedance correction", "constant current", "Two-terminal DC", "Switched shunts"),
        *("Regulating transformers", "remote"),
    ):
        assert kind in notes


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("100.0, 33", "100.0, 36", "reads versions 29 to 35"),
        ("0, 100.0, 33", "1, 100.0, 33", "changes to another case"),
        ("5,'1', 1, 1, 1, 25", "6,'1', 1, 1, 1, 25", "no bus 6"),
        ("1, 1, 1, 25", "1, 1, 1, 2x5", "Field 6 must be a number"),
        ("5,'BUS 5", "3,'BUS 5", "gives bus 3 too"),
        ("'TWO', 1", "'TWO, 1", "quotation mark"),
        ("240000, 0.12", "24000000, 0.12", "load loss"),
    ],
)
def test_a_fault_is_named_with_its_line(read, old, new, cause):
    text = raw_text(33)
    with pytest.raises(opfcore.FileError, match=cause) as caught:
        read(text.replace(old, new))
    assert caught.value.line == text[: text.index(old)].count("\n") + 1


@pytest.mark.parametrize(("written", "stated"), [(30, 33), (33, 30), (33, 35), (35, 33)])
def test_a_wrong_version_is_not_read_as_something_else(read, written, stated):
    with pytest.raises(opfcore.FileError):
        read(raw_text(written).replace(f"100.0, {written}", f"100.0, {stated}"))


def test_a_file_that_is_cut_short_is_refused(load):
    text = raw_text(33)
    for end in range(1, text.index("0 / END OF TRANSFORMER"), 37):
        with pytest.raises(opfcore.FileError):
            load(text[:end], "a.raw")
