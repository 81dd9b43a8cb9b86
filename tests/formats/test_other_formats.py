"""pandapower's JSON, the choice of format by content, and formats that are only named."""

import io
import json
import pickle
import sys
import warnings
import zipfile

import numpy as np
import pandapower
import pandapower.networks
import pytest
from pandapower.control import ContinuousTapControl
from pandapower.converter.matpower import to_mpc

import opfcore
from tests.support.raw_files import raw_text
from tests.support.workbooks import xlsx

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def net():
    return pandapower.networks.example_simple()


def test_a_json_file_gives_the_network_of_its_net(load, net):
    net = pandapower.from_json_string(pandapower.to_json(net))
    ContinuousTapControl(net, 0, 1.0)
    pandapower.create_pwl_cost(net, 0, "gen", [[0, 5, 10], [5, 9, 20]])
    network = load(pandapower.to_json(net), "network.txt")
    assert network == opfcore.from_pandapower(net)
    assert "controller 0" in " ".join(network.unmodelled)


def test_nothing_that_a_json_file_names_is_imported_or_called(load, net, tmp_path, monkeypatch):
    (tmp_path / "named_module.py").write_text("class Named: pass")
    monkeypatch.syspath_prepend(tmp_path)
    named = {"_module": "named_module", "_class": "Named", "_object": "{}"}
    document = json.loads(pandapower.to_json(net))
    entries = document["_object"]
    buses = json.loads(entries["bus"]["_object"])
    buses["data"][0][0] = named
    entries["bus"] |= {"_object": json.dumps(buses), "_module": "named_module"}
    entries |= {"extra": named, "std_types": entries["std_types"] | {"extra": named}}
    assert len(load(json.dumps(document), "a.json").buses) >= len(net.bus)
    assert "named_module" not in sys.modules


def test_what_to_mpc_writes_is_read(net, tmp_path):
    to_mpc(pandapower.networks.case9(), tmp_path / "a.mat", init="flat")
    pandapower.runpp(solved := pandapower.networks.case9(), numba=False)
    flow = opfcore.load_flow(opfcore.load_case(tmp_path / "a.mat"))
    np.testing.assert_allclose(flow.vm, solved.res_bus.vm_pu, atol=1e-8)


def test_the_content_counts_and_not_the_name(load, samples, four_bus, four_bus_text, tmp_path):
    opfcore.save_case(four_bus, tmp_path / "a.mat")
    table = (samples / "feeder.csv").read_text()
    book = xlsx({"a": [line.split(",") for line in table.splitlines()]})
    contents = [four_bus_text, (tmp_path / "a.mat").read_bytes(), table, book, raw_text(33)]
    for content, buses in zip(contents, (4, 4, 6, 6, 6), strict=True):
        for name in ("a", "a.m", "a.mat", "a.csv", "a.xlsx", "a.raw", "a.json", "a.dss"):
            with warnings.catch_warnings(action="error"):
                assert len(load(content, name).buses) == buses, name


def zipped(name):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, "")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("! A feeder\nNew Circuit.a basekv=11\nNew Line.a rmatrix=[1 | 0 1]", "OpenDSS"),
        ('{"version": "1.0", "type": "input", "is_batch": false, "data": {}}', "power-grid-model"),
        ("name,bus0,bus1,r,x\n1,1,2,0.1,0.2\n", "PyPSA"),
        (b"\x89HDF\r\n\x1a\n\0network_pypsa_version", "PyPSA"),
        ('<rdf:RDF xmlns:cim="http://iec.ch/TC57/2013/CIM-schema-cim16#">', "CIM"),
        (zipped("Grid_EQ_V2.xml"), "CIM"),
        ("##C 2007.05.01\n##N\n", "UCTE"),
        ('{"baseMVA": 100, "per_unit": true, "bus": {}}', "PowerModels"),
        ("from numpy import array\ndef case9():\n    bus = [1]\n", "never run"),
        (pickle.dumps({}), "pickle"),
    ],
)
def test_a_format_that_is_not_read_is_named(load, content, name):
    with pytest.raises(opfcore.FileError, match=name):
        load(content, "network.txt")
