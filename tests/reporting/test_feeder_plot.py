"""Devices in the diagram of a feeder."""

import opfcore
from opfcore import controls
from opfcore.reporting._style import detached_axes


def test_each_device_is_marked_at_its_site_with_its_size():
    network = opfcore.study("feeder33/switches").problem.network
    devices = [controls.Capacitor("any", 0, 2, count=2), controls.DG(30, 0, 1), controls.Tap(25)]
    plan = {"capacitor": [[30, 1.05], [12, 0.45]], "dg": [[30, 0.8]], "tap": [0.98125]}
    audit = opfcore.FeederProblem(network, controls=devices).audit(plan)
    ax = opfcore.plots.feeder(audit, ax=detached_axes())
    assert {"DG", "capacitor", "tap"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    captions = {text.get_text(): text for text in ax.texts if hasattr(text, "xy")}
    assert captions["0.45 MVAr"].xy == captions["12"].xy
    assert captions["1.05 MVAr"].xy == captions["0.8 MW"].xy == captions["30"].xy
    assert captions["1.05 MVAr"].xyann != captions["0.8 MW"].xyann
    assert captions["6"].xy[0] < captions["0.98125"].xy[0] < captions["26"].xy[0]
