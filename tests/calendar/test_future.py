import pandas as pd
import pytest

from jaxfi.calendar.future import future_index


def dates(*labels):
    return pd.DatetimeIndex(labels)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.date_range("2020-01-31", periods=3, freq="ME"), dates("2020-04-30", "2020-05-31")),
        (dates("2020-01-01", "2020-04-01", "2020-07-01"), dates("2020-10-01", "2021-01-01")),
        (dates("2020-01-15", "2020-02-15", "2020-04-15", "2020-05-15"), dates("2020-06-15", "2020-07-15")),
        (
            dates("2021-06-30", "2021-07-01", "2021-07-02", "2021-07-08", "2021-07-09"),
            dates("2021-07-12", "2021-07-13"),
        ),
        (dates("2020-01-01", "2020-01-04", "2020-01-07", "2020-01-17"), dates("2020-01-20", "2020-01-23")),
        (pd.Index(["2020-01-01", "2020-02-01", "2020-03-01"]), dates("2020-04-01", "2020-05-01")),
        (pd.period_range("2020Q1", periods=3, freq="Q"), pd.period_range("2020Q4", periods=2, freq="Q")),
        (pd.Index([1900, 1910, 1920]), [1930, 1940]),
        (pd.Index([0.5, 0.75, 1.0]), [1.25, 1.5]),
        (pd.Index(list("abc")), [3, 4]),
    ],
)
def test_forecasts_get_the_labels_that_come_next(index, expected):
    assert list(future_index(index, 2)) == list(expected)


def every(freq, end="2024-06-11", periods=100, **options):
    return pd.date_range(end=end, periods=periods, freq=freq, **options)


def week(mask):
    return pd.offsets.CustomBusinessDay(weekmask=mask)


def bars(hours, days="B"):
    return pd.DatetimeIndex(
        [day + pd.Timedelta(hours=hour) for day in every(days, periods=30) for hour in hours]
    )


def currency_hours():
    hours = every("h", "2024-06-14 23:00", 1500)
    since_monday = 24 * hours.day_of_week + hours.hour
    return hours[(since_monday < 4 * 24 + 22) | (since_monday >= 6 * 24 + 22)]


CALENDARS = {
    "Monday to Saturday": every(week("1111110")),
    "Sunday to Thursday": every(week("1111001")),
    "three days a week": every(week("1010100")),
    "a new working week": every(week("1111001"), "2021-12-30").append(every("B", "2022-03-25", 60)),
    "weekdays, less holidays": every("B").delete([20, 70, 75]),
    "every day, some lost": every("D").delete([5, 30, 31, 60]),
    "every other day, one lost": every("2D").delete(40),
    "Fridays, or the day before": every("W-FRI").map(
        lambda day: day - pd.Timedelta(days=int(day.week == 51))
    ),
    "every four weeks": every("4W-MON").delete(9),
    "last trading day": every("BME", "2026-08-31").map(
        lambda day: day.replace(day=28) if day == pd.Timestamp("2024-03-29") else day
    ),
    "first trading day": every("BMS").delete(3),
    "the 30th": every("MS").map(lambda day: day + pd.DateOffset(day=30)),
    "the 15th, or the next weekday": every("MS").map(
        lambda day: pd.offsets.BDay().rollforward(day.replace(day=15))
    ),
    "third Friday": every("WOM-3FRI"),
    "quarter ends, one lost": every("QE").delete(11),
    "middle of the month": every("MS").map(lambda day: day + pd.Timedelta(days=day.days_in_month) / 2),
    "1st and 15th": every("SMS"),
    "15th and last": every("SME"),
    "ten-day periods": pd.DatetimeIndex(
        [day.replace(day=n) for day in every("MS", periods=30) for n in (1, 11, 21)]
    ),
    "market hours": bars([9.5, 10.5, 11.5, 12.5, 13.5, 14.5, 15.5])[3:-2],
    "a break for lunch": bars([9, 10, 11, 13, 14]).delete([17, 101]),
    "market hours in New York": bars(range(10, 16)).tz_localize("America/New_York"),
    "shop hours": bars(range(8, 18), "D"),
    "currency hours": currency_hours(),
    "hours, some lost": every("h", periods=900).delete([100, 500, 700]),
    "every seven hours": every("7h").delete(20),
    "hours across a clock change": every("h", "2024-10-27 09:00", tz="Europe/Berlin"),
    "days across a clock change": every("D", "2024-11-03", tz="Europe/Berlin"),
    "UTC days in Berlin": every("D", "2024-11-03", 60, tz="UTC").tz_convert("Europe/Berlin"),
    "UTC months in New York": every("MS", tz="UTC").tz_convert("America/New_York"),
    "daily periods without weekends": every("B").to_period("D"),
    "YYYYMM": every("MS").strftime("%Y%m").astype(int),
    "YYYYMMDD": every("B").strftime("%Y%m%d").astype(int),
    "YYYYWW": every("W-MON", "2021-02-01").strftime("%G%V").astype(int),
    "Unix milliseconds": pd.Index(every("B").as_unit("ms").asi8),
    "ticker and date": pd.MultiIndex.from_product([["A"], every("MS")]),
    "year and month": pd.MultiIndex.from_product([range(2010, 2020), range(1, 13)], names=["year", "month"]),
}


@pytest.mark.parametrize("keeps_freq", [True, False])
@pytest.mark.parametrize("name", CALENDARS)
def test_forecast_dates_continue_the_series_own_pattern(name, keeps_freq):
    labels = CALENDARS[name] if keeps_freq else pd.Index(list(CALENDARS[name]), name=CALENDARS[name].name)
    labels = labels.set_names(CALENDARS[name].names)
    for steps in (13, 14, 15):
        assert list(future_index(labels[:-steps], steps)) == list(labels[-steps:])


@pytest.mark.parametrize(
    ("zone", "last", "expected"),
    [
        ("America/Santiago", "2024-09-06", ["09-07 00:00-0400", "09-08 01:00-0300", "09-09 00:00-0300"]),
        ("Europe/Berlin", "2024-03-29 02:00", ["03-30 02:00+0100", "03-31 03:00+0200", "04-01 02:00+0200"]),
        (
            "America/New_York",
            "2024-11-01 01:00",
            ["11-02 01:00-0400", "11-03 01:00-0400", "11-04 01:00-0500"],
        ),
    ],
)
def test_a_time_that_the_clocks_skip_or_repeat_still_gets_one_label(zone, last, expected):
    assert list(future_index(every("D", last, 80, tz=zone), 3).strftime("%m-%d %H:%M%z")) == expected


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "standard"])
@pytest.mark.parametrize("freq", ["MS", "ME", "YS", "D", "6h"])
def test_climate_calendars_go_on_in_their_own_days(calendar, freq):
    xarray = pytest.importorskip("xarray")
    labels = list(xarray.date_range("0850-01-01", periods=90, freq=freq, calendar=calendar, use_cftime=True))
    assert list(future_index(pd.Index(labels[:50]), 40)) == labels[50:]


@pytest.mark.parametrize("freq", ["MS", None])
def test_dates_that_pandas_cannot_hold_become_positions(freq):
    months = pd.DatetimeIndex(every("MS").as_unit("ns").to_numpy(), freq=freq)
    assert future_index(months, 5000).equals(pd.RangeIndex(100, 5100))
