import io
import warnings

import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi.calendar.future import future_index


def read(times, **options):
    text = "date,y\n" + "".join(f"{time},{row}.5\n" for row, time in enumerate(times))
    with warnings.catch_warnings(action="ignore"):
        return jaxfi.read_series(io.StringIO(text), **options)


def test_the_nikkei_gains_no_gaps_when_it_stops_trading_on_saturdays(data_dir):
    path = data_dir / "more" / "nikkei_1984_2000.csv"
    with pytest.warns(jaxfi.JaxfiWarning, match="working week"):
        y = jaxfi.read_series(path)
    assert list(y.index) == list(pd.to_datetime(pd.read_csv(path).iloc[:, 0]))
    assert y.notna().all()
    assert (future_index(y.index, 12).day_of_week < 5).all()


def test_a_market_that_moves_its_weekend_has_gaps_only_for_a_long_closure():
    before = pd.bdate_range("2021-01-03", "2021-12-30", freq="C", weekmask="Sun Mon Tue Wed Thu")
    days = before.append(pd.bdate_range("2022-01-03", "2022-12-30"))
    y = read(days.delete([40, *range(400, 415)]))
    assert list(y.index) == list(days.delete(40))
    assert list(y.index[y.isna()]) == list(days[400:415])


def test_stray_weekend_rows_are_kept_and_open_no_other_weekend():
    days = pd.bdate_range("2024-01-01", "2024-04-05").union(pd.to_datetime(["2024-01-14", "2024-02-10"]))
    assert list(read(days).index) == list(days)


@pytest.mark.parametrize("share", [0.02, 0.1, 0.3])
@pytest.mark.parametrize("count", [60, 2000])
def test_days_lost_at_random_stay_gaps(share, count):
    days = pd.date_range("2015-01-01", periods=count)
    kept = np.r_[True, np.random.default_rng(count).random(count - 2) > share, True]
    assert read(days[kept]).notna().tolist() == kept.tolist()


def test_market_hours_have_gaps_only_within_a_session():
    bars = [
        day + pd.Timedelta(hours=hour)
        for day in pd.bdate_range("2024-01-02", periods=20)
        for hour in range(10, 16)
    ]
    y = read(bars[:20] + bars[21:])
    assert list(y.index) == bars
    assert np.flatnonzero(y.isna()).tolist() == [20]


def test_twice_a_month_is_a_frequency():
    days = pd.date_range("2020-01-01", periods=60, freq="SMS")
    y = read(days.delete(7))
    assert list(y.index) == list(days)
    assert np.flatnonzero(y.isna()).tolist() == [7]


def test_years_and_weeks_in_one_number_are_weeks():
    mondays = pd.date_range("2020-01-06", periods=156, freq="W-MON")
    assert list(read(mondays.strftime("%G%V")).index) == list(mondays)
