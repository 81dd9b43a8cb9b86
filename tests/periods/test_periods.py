"""Periods from arrays, and representative ones."""

import pickle

import numpy as np
import pandas as pd
import pytest

from opfcore import InputError, Periods


def test_series_come_from_lists_arrays_and_pandas():
    periods = Periods(
        hours=0.5, load=pd.Series([0.5, 1.0]), pv=np.array([0, 1]), buses={(3, 4): [1, 2]}
    )
    assert periods.hours.tolist() == [0.5, 0.5]
    assert periods.reactive_load.tolist() == [0.5, 1.0]
    assert pickle.loads(pickle.dumps(periods)) == periods
    with pytest.raises(AttributeError):
        periods.load = [1, 1]
    with pytest.raises(ValueError, match="read-only"):
        periods.load[0] = 2


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"load": [1, None, 1]}, "In period 2, load is nan. Fill the gap"),
        ({"load": [1, 1], "pv": [0, 1, 0]}, "load has 2 periods, but pv has 3"),
        ({"load": [80, 100]}, "In period 1, load is 80. Give a factor"),
        ({"pv": [0, 1.5]}, "In period 2, pv is 1.5"),
        ({"hours": [1, 0]}, "In period 2, hours is 0"),
        ({"probability": [0.5, 0.4]}, "add up to 0.9"),
        ({"probability": [1], "hours": [1]}, "not both"),
        ({"buses": {3: [1], (3, 4): [1]}}, "Bus 3 has two"),
        ({"buses": [1, 2]}, "a series for each number"),
        ({"load": []}, "0 periods"),
        ({"load": [[1, 1]]}, "not a table"),
    ],
)
def test_faulty_series_are_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        Periods(**arguments)


def test_representative_periods_keep_the_energy_and_the_extremes():
    rng = np.random.default_rng(1)
    year = Periods(load=rng.uniform(0.3, 1, 2000), pv=np.maximum(rng.uniform(-1, 1, 2000), 0))
    few = year.representative(12)
    assert 12 < len(few) <= 18
    assert few == year.representative(12)
    assert not few.in_order
    for name in ("load", "pv"):
        assert few.hours @ getattr(few, name) == pytest.approx(getattr(year, name).sum())
    assert (few.load - few.pv).min() == pytest.approx((year.load - year.pv).min())
    assert few.load.max() == pytest.approx(year.load.max())
    assert len(Periods(load=[1, 1, 1]).representative(5)) <= 2
