"""Data finer than daily, as utilities, loggers and markets write them."""

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError, read_panel

CHANGES = [("Europe/Rome", "2023-03-24", "2023-11-01"), ("America/Chicago", "2022-11-04", "2023-03-15")]


def noise(index):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)).round(4), index, name="load")


def table(y, **times):
    return pd.DataFrame(times | {"load": y.to_numpy()}).to_csv(index=False)


def same(read, y):
    assert read.index.equals(y.index)
    assert str(read.index.tz) == str(y.index.tz)
    assert read.tolist() == y.tolist()


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y"])
@pytest.mark.parametrize(
    ("name", "freq", "spell", "lag"),
    [
        ("Hour", "h", lambda t: t.hour, "0h"),
        ("Hour Ending", "h", lambda t: t.hour + 1, "1h"),
        ("Hour Ending", "h", lambda t: [f"{hour + 1:02}:00" for hour in t.hour], "1h"),
        ("time", "10min", lambda t: 100 * t.hour + t.minute, "0h"),
        ("hour", "30min", lambda t: t.hour + t.minute / 60, "0h"),
        ("Settlement Period", "30min", lambda t: 2 * t.hour + t.minute // 30 + 1, "0h"),
        ("MTU", "h", lambda t: [f"{hour:02}:00 - {hour + 1:02}:00" for hour in t.hour], "0h"),
    ],
)
def test_a_date_beside_its_hour(read, form, name, freq, spell, lag):
    times = pd.date_range("2021-01-30", "2021-02-02", freq=freq, inclusive="left", unit="us")
    y = noise(times + pd.Timedelta(lag).as_unit("us"))
    same(read(table(y, date=times.strftime(form), **{name: spell(times)})), y)


def test_the_number_of_a_shop_is_no_hour(read):
    days = pd.date_range("2021", periods=10).repeat(6)
    with pytest.raises(InputError, match="id-column"):
        read(table(noise(days), date=days, shop=np.tile(range(1, 7), 10)), column="load")


@pytest.mark.parametrize("form", ["%Y%m%d:%H%M", "%Y%m%d %H%M%S", "%Y%m%dT%H%M%SZ", "%Y%m%d %H:%M"])
def test_compact_dates_with_a_time(read, form):
    y = noise(pd.date_range("2016-01-01 00:10", periods=50, freq="h", unit="us"))
    same(read(table(y, time=y.index.strftime(form))), y)


@pytest.mark.parametrize(("zone", "start", "end"), CHANGES)
@pytest.mark.parametrize("freq", ["h", "15min"])
def test_local_times_run_evenly_through_both_changes(read, zone, start, end, freq):
    y = noise(pd.date_range(start, end, freq=freq, tz=zone, unit="us"))
    local = y.tz_localize(None).rename_axis("time")
    with pytest.raises(InputError, match=r"clocks were put back.*--timezone"):
        read(local.to_csv())
    same(read(local.to_csv(), timezone=zone), y)
    same(read(local[::-1].to_csv(), "sorted", timezone=zone), y)
    same(read(y.rename_axis("time").to_csv(), timezone=zone), y)
    same(read(table(y, time=y.index.as_unit("s").asi8), timezone=zone), y)


@pytest.mark.parametrize(("zone", "start", "end"), CHANGES)
def test_hours_that_are_labelled_by_their_ends_or_counted_to_25(read, zone, start, end):
    starts = pd.date_range(start, end, freq="h", tz=zone, inclusive="left", unit="us")
    y, days = noise(starts.shift(1)), pd.Series(starts.date)
    for hours in (starts.hour + 1, days.groupby(days).cumcount() + 1):
        same(read(table(y, date=days, hour=hours), timezone=zone), y)


def test_the_hour_that_spring_skips(read):
    y = noise(pd.date_range("2023-03-24", "2023-03-29", freq="h", tz="Europe/Berlin", unit="us"))
    local = y.tz_localize(None).rename_axis("time")
    assert read(local.to_csv(), ["clocks were put forward", "1 missing value"]).isna().sum() == 1
    same(read(local.asfreq("h").to_csv(), "Dropped 1 row", timezone="Europe/Berlin"), y)


def test_a_long_table_in_local_time(read):
    y = noise(pd.date_range("2023-10-28", "2023-10-31", freq="h", tz="Europe/Berlin", unit="us"))
    long = pd.concat(dict.fromkeys("ab", y.tz_localize(None)), names=["unique_id", "ds"])
    panel = read(long.to_csv(), reader=read_panel, timezone="Europe/Berlin")
    assert list(panel.ds) == list(y.index) * 2


def test_an_unknown_zone(read):
    with pytest.raises(InputError, match="time zone, as in"):
        read("y\n1\n2\n", timezone="Mars")


@pytest.mark.parametrize("minutes", [0, 7, 30])
def test_a_loggers_events_make_no_gaps(read, minutes):
    y = noise(pd.date_range("2020-08-14", periods=60, freq="h", unit="us", name="time"))
    events = pd.Series(np.nan, y.index[[3, 40]] + pd.Timedelta(minutes, "min"), name="load")
    same(read(pd.concat([y, events]).sort_index().to_csv(), "Dropped 2 rows"), y)


@pytest.mark.parametrize(("freq", "days"), [("h", 7), ("15min", 7), ("h", 300), ("4h", 7), ("4h", 300)])
@pytest.mark.parametrize("clock", ["UTC", "America/New_York"])
def test_a_market_that_is_shut_at_weekends_has_only_its_real_gaps(read, freq, days, clock):
    times = pd.date_range("2023-01-04", periods=days, tz="UTC", unit="us")
    times = pd.date_range(times[0], times[-1], freq=freq, unit="us").tz_convert("America/New_York")
    hour_of_week = 24 * times.day_of_week + times.hour
    y = noise(times[(hour_of_week < 4 * 24 + 17) | (hour_of_week >= 6 * 24 + 17)].tz_convert(clock))
    found = read(
        table(y.drop(y.index[9]), time=y.index.delete(9).tz_localize(None)), ["weekend", "1 missing"]
    )
    assert found.dropna().tolist() == y.drop(y.index[9]).tolist()
    assert np.flatnonzero(found.isna()).tolist() == [9]


@pytest.mark.parametrize(
    ("name", "spelling", "first"),
    [("Hour", "HE{1:02}", 1), ("Hours", "{0:02} - {1:02}", 0), ("Periodo", "{1}", 1), ("Godzina", "{1}", 1)],
)
def test_other_ways_to_write_the_hour(read, name, spelling, first):
    starts = pd.date_range("2021-01-13", periods=72, freq="h", unit="us")
    y, hours = noise(starts.shift(first)), [spelling.format(at, at + 1) for at in starts.hour]
    same(read(table(y, date=starts.date, **{name: hours})), y)


def test_autumns_second_hour_may_have_a_letter(read):
    hours = [f"{hour:02}" for hour in range(1, 25)]
    y = noise(pd.date_range("2021-11-06 01:00", periods=49, freq="h", tz="America/New_York", unit="us"))
    dates = ["2021-11-06"] * 24 + ["2021-11-07"] * 25
    text = table(y, date=dates, hour=[*hours, *hours[:2], "02X", *hours[2:]])
    with pytest.raises(InputError, match='timezone="America/New_York"'):
        read(text)
    same(read(text, timezone="America/New_York"), y)


def test_a_market_that_trades_at_night_has_gaps_at_midnight(read):
    hours = pd.date_range("2021-01-03 22:00", "2021-01-29 21:00", freq="h", unit="us")
    y = noise(hours[(hours + pd.Timedelta(hours=2)).weekday < 5])
    kept = y.drop(pd.to_datetime(["2021-01-06 00:00", "2021-01-06 01:00"]))
    found = read(table(kept, time=kept.index), ["opening hours", "Inserted 2 missing values"])
    assert found.index.equals(y.index)


def test_an_hour_beside_daily_dates_is_not_dropped_in_silence(read):
    y, hours = noise(pd.date_range("2020", periods=30)), np.random.default_rng(0).integers(24, size=30)
    text = table(y, date=y.index, hour=hours)
    assert list(read(text, "'hour' was left out", reader=read_panel)) == ["load"]
    assert read(text, column="hour").tolist() == hours.tolist()
