"""Tables of periods, as people and spreadsheets save them."""

import contextlib
import datetime
import random
import warnings

import pandas as pd
import pytest

import opfcore
from tests.formats.test_mutations import TRIALS, mutated_text
from tests.support.workbooks import WRITERS, xlsx

LOAD, PV = [0.6, 0.755, 1.0, 0.8], [0, 0.25, 0.9, 0]
ROWS = "{},0.6,0\n{},0.755,0.25\n{},1,0.9\n{},0.8,0\n"
DAY = "time,load,pv\n" + ROWS.format("23:00", "23:30", "0:00", "0:30")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "day.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return opfcore.load_periods(path, **options)

    return read


def stamped(header, *stamps):
    return f"{header},load,pv\n{ROWS.format(*stamps)}"


SAVED = {
    "times of day": DAY,
    "a count of half hours": stamped("half_hour", 1, 2, 3, 4),
    "hours as fractions": stamped("Time (h)", 0, 0.5, 1, 1.5),
    "minutes": stamped("Minute", 30, 60, 90, 120),
    "Hours that count": stamped("Hours", 0, 0.5, 1, 1.5),
    "spans": stamped("Period", "23:00-23:30", "23:30-24:00", "0:00-0:30", "0:30-1:00"),
    "AM and PM": stamped("Time", "11:00 AM", "11:30 AM", "12:00 PM", "12:30 PM"),
    "day first": stamped(
        "Date",
        *(f"0{d}.02.2026 {t}" for d, t in [(1, "23:00"), (1, "23:30"), (2, "00:00"), (2, "00:30")]),
    ),
    "month first": stamped(
        "Date,Time", "2/1/26,23:00", "2/1/26,23:30", "2/2/26,0:00", "2/2/26,0:30"
    ),
    "a date and a count": stamped(
        "Date,Half hour", "1/2/26,47", "1/2/26,48", "2/2/26,1", "2/2/26,2"
    ),
    "summer time": stamped(
        "", *(f"2026-03-29T0{t}:00" for t in ("1:00+01", "1:30+01", "3:00+02", "3:30+02"))
    ),
    "decimal commas": DAY.replace(",", ";").replace(".", ",").encode("utf-16"),
    "a title that could be a header": f"Load profile\n{DAY}",
    "spaces": DAY.replace(",", "   "),
    "a title and notes": f"Table 2: load and sun\n\n{DAY}Average,0.79,0.29\nSource: made up\n",
    "percentages": "Duration (min),Load factor (%),Solar\n"
    "30,60,0%\n30,75.5,25%\n30,100,90 %\n30,80,0%",
    "a row of units": "duration,load,pv\nh,%,pu\n.5,60,0\n.5,75.5,.25\n.5,100,.9\n.5,80,0\n",
    "along the columns": "Half hour,1,2,3,4\nLoad,0.6,0.755,1,0.8\nPV,0,0.25,0.9,0\n",
    "a workbook's own times": xlsx(
        {
            "Read me": [["Made up"]],
            "Day": [["Time", "Load", "PV"]]
            + [
                [datetime.datetime(2026, 1, 1, 23) + datetime.timedelta(hours=k / 2), *values]
                for k, values in enumerate(zip(LOAD, PV, strict=True))
            ],
        }
    ),
    **{
        suffix: write({"a": [["hours", "load", "pv"], *zip([0.5] * 4, LOAD, PV, strict=True)]})
        for suffix, write in WRITERS.items()
    },
}


@pytest.mark.parametrize("form", SAVED)
def test_how_it_was_saved_changes_nothing(read, form):
    periods = read(SAVED[form])
    assert (periods.load.tolist(), periods.pv.tolist()) == (LOAD, PV)
    assert periods.hours.tolist() == [0.5] * 4


def test_a_data_frame_with_its_times():
    times = pd.date_range("2026-01-01", periods=4, freq="15min")
    periods = opfcore.load_periods(pd.DataFrame({"load": LOAD, "price": 1.234}, index=times))
    assert periods == opfcore.Periods(hours=0.25, load=LOAD, price=1.234, labels=times)
    with pytest.raises(opfcore.InputError, match="In period 2: 'pv' has no value"):
        opfcore.load_periods(pd.DataFrame({"pv": [0.5, None, 0.2]}), hours=1)


def test_each_column_goes_to_its_series(read):
    header = 'Scenario,Probability (%),P,Q,Wind,Price ($/kWh),Bus 5,"Buses 7-9, 12",Gen 2,#Temp'
    assert read(f"{header}\nlow,25,.5,.4,.3,$.02,.6,.7,1,9\nhigh,75,1,.9,0,.05,1,1,.5,21") == (
        opfcore.Periods(
            probability=[0.25, 0.75],
            load=[0.5, 1],
            reactive_load=[0.4, 0.9],
            wind=[0.3, 0],
            price=[20, 50],
            buses={5: [0.6, 1], (7, 8, 9, 12): [0.7, 1]},
            generators={2: [1, 0.5]},
            labels=["low", "high"],
        )
    )


def test_durations_are_stated_or_noted(read):
    assert read("level,hours,load\nlight,1000,0.5\npeak,760,1.6\n").hours.tolist() == [1000, 760]
    assert read(DAY, hours=365).hours.tolist() == [365] * 4
    with pytest.warns(opfcore.OpfcoreWarning, match="each period lasts one hour"):
        assert read(stamped("period", 1, 2, 3, 4)).hours.tolist() == [1] * 4
    with pytest.warns(opfcore.OpfcoreWarning, match="no header"):
        assert read("0.5\n1\n", hours=12).load.tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (DAY.replace("0.755", ""), 3, "period 2: 'load' has no value"),
        (DAY.replace(",0.9", ""), 4, "period 3: 'pv' has no value"),
        (DAY.replace("0.755", "high"), 3, "not a number"),
        (DAY.replace("0.755", "0,755"), 3, "4 cells under 3 headers"),
        (DAY.replace("0.755", "75.5"), 3, r"period 2: load is 75.5.*put \(%\) in the header"),
        (DAY.replace("0:30,0.8", "1:00,0.8"), 5, "1:00 follows 0:00"),
        (stamped("hour", 1, 2, 4, 5), 4, "4 follows 2"),
        (stamped("Hours", 1, 2, 4, 5), 4, "4 follows 2"),
        (stamped("hour", 1, 2, 2, 3), 4, "2 follows 2"),
        ("load\n0.5\n0.6\n\n0.7\n", 5, "row above it is blank"),
        (DAY.replace("load", "load (MW)"), 1, "Divide it by the network's load"),
        (DAY.replace("pv", "temperature"), 1, "'temperature' is not known"),
        (DAY.replace("pv", "demand"), 1, "means the same"),
        ("probability,load\n0.5,1\n0.4,1\n", 1, "add up to 0.9"),
        ("1,0.5\n2,0.6\n", None, "No header row"),
    ],
)
def test_a_fault_names_its_row(read, text, line, cause):
    with pytest.raises(opfcore.FileError, match=cause) as caught:
        read(text)
    assert caught.value.line == line


@pytest.mark.parametrize("form", ["month first", "percentages", "a date and a count"])
def test_damaged_text_gives_periods_or_our_error(read, form):
    read_whole = 0
    for seed in range(TRIALS):
        with contextlib.suppress(opfcore.InputError), warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", opfcore.OpfcoreWarning)
            read_whole += len(read(mutated_text(SAVED[form], random.Random(seed)))) > 0
    assert 0 < read_whole < TRIALS
