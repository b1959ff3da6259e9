import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError
from jaxfi.calendar.clock import even_times

KEPT = np.r_[0:9, 12:30, 31, 75:80]
DAY = 1 / 365.25
GRIDS = {
    "days": (pd.date_range("2000-01-01", periods=80), 2000, DAY),
    "noon": (pd.date_range("2000-01-02 12:00", periods=80), 2000 + 1.5 * DAY, DAY),
    "days across a change of clocks": (
        pd.date_range("2000-03-01", periods=80, tz="Europe/Paris"),
        2000 + 60 * DAY,
        DAY,
    ),
    "hours across it": (
        pd.date_range("2000-03-25 01:00", periods=80, freq="h", tz="Europe/Paris"),
        2000 + 84 * DAY,
        DAY / 24,
    ),
    "weeks": (pd.date_range("2000-01-01", periods=80, freq="7D"), 2000, 7 * DAY),
    "four weeks": (pd.date_range("2000-01-01", periods=80, freq="28D"), 2000, 28 * DAY),
    "ends of months": (pd.date_range("1990-04-30", periods=80, freq="ME"), 1990.25, 1 / 12),
    "middles of months": (
        pd.date_range("1990-01-01", periods=80, freq="MS") + pd.Timedelta(14, "D"),
        1990,
        1 / 12,
    ),
    "years": (pd.date_range("1900", periods=80, freq="YS"), 1900, 1),
    "quarters as periods": (pd.period_range("1990Q3", periods=80, freq="Q"), 1990.5, 1 / 4),
    "ancient periods": (pd.period_range("0622", periods=80, freq="Y"), 622, 1),
    "days as periods": (pd.period_range("2000-01-01", periods=80, freq="D"), 2000, DAY),
    "whole years": (pd.Index(np.arange(1900, 1980)), 1900, 1),
}


@pytest.mark.parametrize("name", GRIDS)
def test_absent_times_come_back_and_the_clock_counts_years(name):
    whole, start, step = GRIDS[name]
    labels, places, clock = even_times(whole[KEPT])
    assert labels.equals(whole)
    np.testing.assert_array_equal(places, KEPT)
    assert clock == (pytest.approx(start, abs=1e-9), pytest.approx(step), True)


@pytest.mark.parametrize(("step", "decimals"), [(DAY, 4), (1 / 12, 3)])
def test_rounded_decimal_years_count_a_long_gap_rightly(step, decimals):
    kept = np.r_[0:400, 900:1200]
    _, places, clock = even_times(pd.Index((1903.3 + step * kept).round(decimals)))
    np.testing.assert_array_equal(places, kept)
    assert clock.dated
    assert clock.step == pytest.approx(step, rel=1e-4)


@pytest.mark.parametrize(
    ("calendar", "freq", "step"),
    [("360_day", "D", 1 / 360), ("noleap", "D", 1 / 365), ("noleap", "MS", 1 / 12)],
)
def test_a_models_calendar_has_its_own_year(calendar, freq, step):
    pytest.importorskip("cftime")
    whole = pytest.importorskip("xarray").date_range("2001", periods=80, freq=freq, calendar=calendar)
    labels, _, clock = even_times(pd.Index(np.asarray(whole)[KEPT]))
    assert list(labels) == list(whole)
    assert clock == (pytest.approx(2001), pytest.approx(step), True)


def test_weekends_are_gaps():
    labels, places, clock = even_times(pd.bdate_range("2024-01-01", periods=11))
    assert (len(labels), places[5], clock.step) == (15, 7, pytest.approx(DAY))


def test_other_labels_count_steps():
    labels, _, clock = even_times(pd.Index([10, 20, 50, 60]))
    assert (labels.tolist(), clock) == ([10, 20, 30, 40, 50, 60], (1, 1, False))
    assert even_times(pd.Index(list("abc"))).clock == (0, 1, False)


@pytest.mark.parametrize(
    "index",
    [pd.Index([2000.0, 2000.1, 2000.2, 2000.35, 2000.45]), pd.to_datetime([0, 3600, 7207, 10_800], unit="s")],
)
def test_times_on_no_grid_are_refused(index):
    with pytest.raises(InputError, match="not evenly spaced"):
        even_times(index)
