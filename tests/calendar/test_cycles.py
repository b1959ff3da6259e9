import numpy as np
import pandas as pd
import pytest

from jaxfi.calendar.cycles import usual_periods

PERIODS = {
    "YS": (),
    "QE": (4,),
    "MS": (12,),
    "W": (52,),
    "D": (7, 365),
    "B": (5,),
    "h": (24, 168),
    "30min": (48, 336),
    "bh": (8, 40),
}


@pytest.mark.parametrize("freq", PERIODS)
def test_dates_and_their_text(freq):
    dates = pd.date_range("1700", periods=500, freq=freq)
    assert usual_periods(dates) == usual_periods(dates.astype(str)) == PERIODS[freq]


def test_other_labels():
    assert usual_periods(pd.period_range("2000", periods=30, freq="M")) == (12,)
    assert usual_periods(pd.Index(1990 + np.arange(30) / 4)) == (4,)
    assert usual_periods(pd.RangeIndex(1871, 1970)) == ()
    assert usual_periods(pd.RangeIndex(100)) is None
