"""``opfcore convert``, and the commands that errors propose."""

import shlex
from pathlib import Path

import pytest

import opfcore
from opfcore.cli import main
from tests.support.workbooks import xlsx

LINES = "1 1 2 0.363 0.484\n2 2 3 0.605 0.484\n3 3 4 0.726 0.605\n"
LOADS = "1 0 0\n2 500 200\n3 800 400\n4 600 300\n"
HEADED = (
    "from,to,R,X,P,Q\n1,2,0.363,0.484,500,200\n2,3,0.605,0.484,800,400\n3,4,0.726,0.605,600,300"
)
ROWS = [line.split(",") for line in HEADED.splitlines()]
CHOICE = "function t = {}(n)\nswitch n\ncase 4\n% At 11 kV\nt = [{}];\ncase 9\nt = [];\nend"

#: The first file is the one that the user names. All hold one feeder.
FILES = {
    "bare rows": {"line data.m": f"% At 11 kV\n{LINES}", "load data.m": LOADS},
    "the loads named first": {"loads.txt": LOADS, "lines.txt": f"# 11 kV\n{LINES}"},
    "a script": {"a.m": f"clc\nKVb = 11;\nL = [{LINES}];\nB = [{LOADS}];\nplot(B)"},
    "no units": {"a.csv": f"An 11 kV feeder\n{HEADED}"},
    "a header in another language": {
        "a.csv": "Red de 11 kV\n" + HEADED.replace("from,to,R,X,P,Q", "de,a,R,X,Carga P,Carga Q")
    },
    "two networks in a workbook": {
        "a.xlsx": xlsx({"Winter": [["At 11 kV"], *ROWS], "Summer": ROWS[:2]})
    },
    "functions with an argument": {
        "linedatas.m": CHOICE.format("linedatas", LINES),
        "busdatas.m": CHOICE.format("busdatas", LOADS),
    },
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, content in files.items():
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


@pytest.mark.parametrize("kind", FILES)
def test_the_command_that_the_error_prints_opens_the_file(capsys, kind):
    write(FILES[kind])
    assert main(["flow", next(iter(FILES[kind]))]) == 2
    message = capsys.readouterr().err
    assert "0.363  0.484" in message and "looks like a radial feeder" in message
    program, *arguments = shlex.split(message.splitlines()[-1])
    assert (program, main(arguments)) == ("opfcore", 0)
    printed = capsys.readouterr().out
    for figure in ("Total load 1.9 MW", "Loss 0.029408 MW", "0.97525 p.u. at bus 4"):
        assert figure in printed
    (case,) = Path().glob("case_*.m")
    assert opfcore.load_flow(opfcore.load_case(case)).loss == pytest.approx(0.029408, abs=1e-6)


def test_a_base_voltage_that_nothing_suggests_is_left_to_the_user(capsys):
    write({"a.csv": HEADED})
    assert main(["convert", "a.csv", "a.m", "--power-unit", "kW"]) == 2
    command = capsys.readouterr().err.splitlines()[-1]
    assert command.endswith("--impedance-unit ohm --power-unit kW --base-kv KV")
    assert not Path("a.m").exists()


def test_a_whole_case_is_converted_as_it_is(capsys):
    network = opfcore.study("ieee30/cost").problem.network
    opfcore.save_case(network, "a.m")
    for _ in range(2):
        assert main(["convert", "a.m", "b.mat"]) == 0
    assert opfcore.load_case("b.mat") == network.replace(name="b")


@pytest.mark.parametrize("names", [["lines.m", "loads.m"], ["lines.m", "lines.m"], ["a.csv"] * 2])
def test_a_forgotten_output_name_costs_no_file(names):
    write(files := {"lines.m": LINES, "loads.m": LOADS, "a.csv": HEADED})
    options = ["--branch-columns", "-,from,to,r,x", "--bus-columns", "bus,p,q", "--base-kv", "11"]
    assert main(["convert", *names, *options]) == 2
    assert all(Path(name).read_text() == text for name, text in files.items())


def test_wrong_units_show_in_the_check(capsys):
    write({"a.csv": HEADED})
    options = ["--base-kv", "11", "--impedance-unit", "ohm", "--power-unit", "MW"]
    assert main(["convert", "a.csv", "a.m", *options]) == 0
    assert "Total load 1900 MW" in (printed := capsys.readouterr().out)
    assert "NOT CONVERGED" in printed
