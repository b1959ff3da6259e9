"""Spellings of dates, order, frequency and gaps."""

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError
from jaxfi.calendar.labels import read_times


def table(times, name="date"):
    return f"{name};y\n" + "".join(f"{time};{row**2}.5\n" for row, time in enumerate(times))


def dates(start, periods, freq):
    return pd.date_range(start, periods=periods, freq=freq, unit="us")


def assert_index(series, expected):
    assert series.index.equals(expected)
    assert series.index.freq == expected.freq


DAYS, MONTHS, QUARTERS = dates("2020-01-25", 30, "D"), dates("1999-11", 30, "MS"), dates("1999-10", 9, "QS")


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        *(
            (DAYS.strftime(spelling), DAYS)
            for spelling in (
                *("%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d%b%Y"),
                *("%A, %B %d, %Y", "%Y-%m-%dT16:00:00Z", "%m/%d/%Y 4:00 PM", "%Y-%m-%d 00:00:00+09:00"),
            )
        ),
        *(
            (MONTHS.strftime(spelling), MONTHS)
            for spelling in (
                "%Y-%m",
                "%YM%m",
                "%m/%Y",
                "%b %Y",
                "%Y %B",
                "%Y%m",
                "%Y.%m",
                "%m.%Y",
                "%d.%m.%Y",
            )
        ),
        *(
            ([spelling.format(day.year, day.quarter) for day in QUARTERS], QUARTERS)
            for spelling in ("{}Q{}", "{}-Q{}", "{} q{}", "Q{1} {0}", "{1}Q{0}")
        ),
        ((MONTHS.year + (MONTHS.month - 0.5) / 12).round(3), MONTHS),
        (QUARTERS.year + (QUARTERS.quarter - 1) / 4, QUARTERS),
        (DAYS.astype("int64") // 10**6, DAYS),
        (["Okt 2020", "nov. 2020", "Dezember 2020"], dates("2020-10", 3, "MS")),
        (["2020-W52", "2020-W53", "2021-W01"], dates("2020-12-21", 3, "W-MON")),
        (
            ["1659-01-01", "1659-02-01", "1659-03-01"],
            pd.DatetimeIndex(np.arange("1659-01", "1659-04", dtype="M8[M]").astype("M8[us]"), freq="MS"),
        ),
        ([1990, 1991, 1992], dates("1990", 3, "YS")),
        (dates("2021-03-27", 60, "h").tz_localize("UTC").tz_convert("CET"), dates("2021-03-27", 60, "h")),
        (dates("2021-03-20", 20, "D").tz_localize("CET"), dates("2021-03-20", 20, "D")),
    ],
)
def test_spellings(read, times, expected):
    assert_index(read(table(times)), expected)


@pytest.mark.parametrize(
    ("name", "spelling", "expected"),
    [
        ("Year;Month", "%Y;%m", MONTHS),
        ("year;month", "%Y;%b", MONTHS),
        ("year;month;day", "%Y;%m;%d", DAYS),
        ("date;time", "%Y-%m-%d;%H:%M", dates("2020", 30, "h")),
        ("date;year;month", "%Y-%m-%d;%Y;%m", MONTHS),
    ],
)
def test_dates_over_several_columns(read, name, spelling, expected):
    assert_index(read(table(expected.strftime(spelling), name)), expected)


def test_unnamed_years_and_months(read):
    assert_index(read("".join(f"{day.year} {day.month} {day.month}.5\n" for day in MONTHS)), MONTHS)


def test_guesses_about_dates_are_reported(read):
    assert_index(read(table(MONTHS.strftime("%d/%m/%Y")), "day first"), MONTHS)
    assert_index(read(table(MONTHS.strftime("%m/%d/%Y")), "month first"), MONTHS)
    assert_index(read(table(range(43855, 43885)), "spreadsheet"), DAYS)
    long_run = dates("1960", 40, "QS")
    assert_index(read(table(long_run.strftime("%b-%y")), "1960 to 1969"), long_run)


def test_day_first_is_asked_for_and_obeyed(read):
    text = table(["01/02/2024", "01/03/2024", "01/04/2024"])
    with pytest.raises(InputError, match="`day_first=False` / `--no-day-first`"):
        read(text)
    assert_index(read(text, day_first=True), dates("2024-02", 3, "MS"))
    assert_index(read(text, day_first=False), dates("2024-01-02", 3, "D"))


def test_date_format(read):
    assert_index(read(table(MONTHS.strftime("%m%Y")), date_format="%m%Y"), MONTHS)
    days = dates("1900-02-20", 24, "D")
    assert_index(read(table(days.strftime("%d|%m")), date_format="%d|%m", separator=";"), days)


@pytest.mark.parametrize(
    "freq",
    [
        "YS",
        "YE",
        "YS-JUL",
        "QS",
        "QE",
        "QS-FEB",
        "2QS",
        "MS",
        "ME",
        "BME",
        "BMS",
        "2MS",
        "W-FRI",
        "4W-SUN",
        "D",
        "3D",
        "h",
        "15min",
    ],
)
def test_skipped_date_is_a_gap_in_either_order(read, freq):
    full = dates("2001-01-01", 20, freq)
    header, *lines = table(full).splitlines()
    del lines[7]
    for rows, warns in ((lines, ["1 missing"]), (lines[::-1], ["1 missing", "sorted"])):
        series = read("\n".join([header, *rows]), warns)
        assert_index(series, full)
        np.testing.assert_array_equal(series, np.where(np.arange(20) == 7, np.nan, np.arange(20) ** 2 + 0.5))


def test_years_beyond_timestamps_are_integers(read):
    series = read(table([-100, -99, -97], "year"), "the first at -98", missing=-99)
    assert series.index.equals(pd.RangeIndex(-100, -96))
    assert series.isna().tolist() == [False, False, True, False]


def test_fractional_steps(read):
    series = read(table([0.0, 0.333, 0.667, 1.333], "time"), "1 missing")
    np.testing.assert_allclose(series.index, np.arange(5) / 3, atol=1e-3)


def test_weekends_are_not_gaps_whether_listed_or_not(read):
    weekdays = dates("2024-01-01", 15, "B")
    series = read(table(weekdays))
    assert_index(series, weekdays)
    pd.testing.assert_series_equal(read(series.asfreq("D").to_csv(), "4 empty rows"), series)


def test_holidays_are_not_gaps_but_long_absences_are(read):
    weekdays = dates("2024-01-01", 60, "B")
    text = table(weekdays.delete([10, *range(30, 40)]))
    series = read(text, ["holidays", "10 missing"])
    assert series.index.equals(weekdays.delete(10))
    assert series.index[-1] + series.index.freq == pd.Timestamp("2024-03-25")
    assert_index(read(text, "11 missing", freq="B"), weekdays)
    assert read(text, freq="none").notna().tolist() == [True] * 49


def test_too_many_absent_days_are_gaps(read):
    weekdays = dates("2024-01-01", 61, "B")
    assert_index(read(table(weekdays.delete(range(2, 60, 3))), "20 missing"), weekdays)


def test_another_working_week(read):
    days = pd.bdate_range("2024-01-07", periods=30, freq="C", weekmask="Sun Mon Tue Wed Thu")
    series = read(table(days))
    assert list(series.index) == list(days)
    assert days[-1] + series.index.freq == pd.Timestamp("2024-02-18")  # a Sunday


def test_dates_off_their_usual_day_are_moved(read):
    assert_index(read(table(["2020-01-15", "2020-02-14", "2020-03-16"]), "moved"), dates("2020", 3, "MS"))
    fridays = dates("2024-03-15", 5, "W-FRI")
    text = table(fridays.date).replace("03-29", "03-28")
    assert_index(read(text, "nearest Friday"), fridays)


def test_empty_ends_are_dropped(read):
    series = read("year,y\n1990,\n1991,4\n1992,\n1993,5\n1994,NA", "1 at the start and 1 at the end")
    np.testing.assert_array_equal(series, [4, np.nan, 5])


def test_date_column_can_be_named_or_ignored(read):
    text = "from,to,y\n2020-02-01,2020-02-29,2.5\n2020-01-01,2020-01-31,1.5"
    with pytest.raises(InputError, match="--date-column from"):
        read(text)
    assert_index(read(text, "sorted", date_column="TO"), dates("2020", 2, "ME"))
    assert read(text, date_column="none").tolist() == [2.5, 1.5]


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["2020-01-01", "2020-02-01", "2020-01-01"], {}, "Duplicate.*2020-01-01 is on lines 2 and 4"),
        (["2020-01-31", "2020-02-30", "2020-03-31"], {}, "Line 3.*'2020-02-30'"),
        (["2020-01-31", "", "2020-03-31"], {}, "Line 3"),
        (["13/01/2020", "01/14/2020", "15/01/2020"], {}, "Line 3"),
        (["first", "second", "third"], {}, "--date-format"),
        (["2020-01-01", "2020-01-03", "2020-01-08", "2020-01-19"], {}, "not evenly spaced.*--freq none"),
        ([1990, 1991, 1992, 2093], {}, "from 1992-01-01 to 2093-01-01"),
        (["2020-01-01", "2020-02-01", "2020-02-15"], {"freq": "MS"}, "2020-02-15 does not lie"),
        (["2020-01-01", "2021-01-01"], {"freq": "s"}, "limit"),
        ([1, 2, 3], {"freq": "D"}, "needs dates"),
    ],
)
def test_refusals_name_the_cause(read, times, options, message):
    with pytest.raises(InputError, match=message):
        read(table(times), **options)


def test_dates_that_cannot_be_read_are_not_passed_over_in_silence(read):
    text = table(["FY2021", "FY2020", "FY2019"], "fiscal")
    assert read(text, "keep the file's order").tolist() == [0.5, 1.5, 4.5]
    assert read(text, "sorted", date_format="FY%Y").tolist() == [4.5, 1.5, 0.5]


@pytest.mark.parametrize(
    ("spelling", "expected"), [("%b %Y", MONTHS), ("%d %b %Y", DAYS), ("%B %d, %Y", DAYS)]
)
def test_dates_with_spaces_between_spaces(read, spelling, expected):
    assert_index(read(table(expected.strftime(spelling)).replace(";", " ")), expected)


def test_values_under_a_name_that_sounds_like_time(read):
    assert read("year,mm\n1990,612\n1991,580\n1992,701").tolist() == [612, 580, 701]
    assert read("date,day\n2020-01,5.5\n2020-02,9\n2020-03,2").tolist() == [5.5, 9, 2]


def test_spreadsheet_days_under_the_name_month_but_not_a_count_of_months(read):
    assert_index(read(table([40179, 40210, 40238], "month"), "spreadsheet"), dates("2010", 3, "MS"))
    assert read(table([24001, 24002, 24003], "month")).index.tolist() == [24001, 24002, 24003]


@pytest.mark.parametrize(("first", "spelling"), [(1995, "{}/{:02}"), (2000, "{}-{:02}")])
def test_years_that_span_two(read, first, spelling):
    labels = [spelling.format(year, (year + 1) % 100) for year in range(first, first + 12)]
    assert_index(read(table(labels), warns="first of the two"), dates(str(first), 12, "YS"))
    assert read_times(pd.Index(labels)).values.year.tolist() == list(range(first, first + 12))


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_days_and_months_that_a_spreadsheet_swapped(read, spelling):
    days = dates("2020-01-02", 60, "B")
    damaged = np.where(days.day <= 12, days.strftime("%Y-%d-%m"), days.strftime(spelling))
    assert_index(read(table(damaged), warns="swapped back"), days)
    assert_index(read(table(np.where(days.day <= 12, days.strftime("%Y-%m-%d"), damaged))), days)
