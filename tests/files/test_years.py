"""Years beside a day of the year, and years that do not begin in January."""

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError

DAYS = pd.date_range("2019-12-01", "2021-01-20", unit="us")


def table(**columns):
    size = len(next(iter(columns.values())))
    return pd.DataFrame(columns | {"flow": np.arange(size) ** 2 % 17 + 0.5}).to_csv(index=False)


@pytest.mark.parametrize("name", ["DOY", "day of year", "yday", "day", "J"])
def test_a_year_and_a_day_of_the_year(read, name):
    assert read(table(year=DAYS.year, **{name: DAYS.day_of_year})).index.equals(DAYS)


@pytest.mark.parametrize("form", ["%Y%j", "%Y-%j"])
def test_both_in_one_column(read, form):
    assert read(table(date=DAYS.strftime(form))).index.equals(DAYS)


def test_with_the_hours_of_a_logger(read):
    times = pd.date_range("2020-12-30", periods=200, freq="30min", unit="us")
    text = table(Year=times.year, DoY=times.day_of_year, Hour=100 * times.hour + times.minute)
    assert read(text).index.equals(times)


def test_a_day_that_the_year_lacks(read):
    with pytest.raises(InputError, match="Line 4 makes no date: year '2019', day of year '366'"):
        read(table(year=[2019] * 3, doy=[364, 365, 366]))


@pytest.mark.parametrize(
    ("name", "years", "start"),
    [
        ("Water Year", [2001, 2002, 2003], "2000-10"),
        ("WY", [2001, 2002, 2003], "2000-10"),
        ("Year", [2001, 2002, 2003], "2001-04"),
        ("Year", ["2001/02", "2002/03", "2003/04"], "2001-07"),
        ("Season", ["2001-2002", "2002-2003", "2003-2004"], "2001-10"),
    ],
)
def test_years_that_begin_in_another_month(read, name, years, start):
    months = pd.date_range(start, periods=36, freq="MS", unit="us")
    values = np.arange(36) ** 2 % 17 + 0.5
    wide = pd.DataFrame(values.reshape(3, 12), pd.Index(years, name=name), months[:12].strftime("%b"))
    texts = [
        wide.to_csv(),
        table(**{name.replace("Season", "Year"): np.repeat(years, 12)}, month=months.month),
    ]
    for text in texts:
        y = read(text, f"taken to begin in {start[:4]}")
        assert y.index.equals(months)
        assert y.tolist() == values.tolist()


def test_a_year_from_july_may_be_named_after_either_end(read):
    months = pd.date_range("2001-07", periods=36, freq="MS")
    with pytest.raises(InputError, match="Write both, as in 1950/51"):
        read(table(year=np.repeat([2001, 2002, 2003], 12), month=months.month))


def test_a_water_year_beside_each_day(read):
    text = table(water_year=DAYS.year + (DAYS.month > 9), month=DAYS.month, day=DAYS.day)
    assert read(text, "begin in October").index.equals(DAYS)


@pytest.mark.parametrize("name", ["dowy", "day"])
def test_the_days_of_a_water_year_count_from_october(read, name):
    years = DAYS.year + (DAYS.month >= 10)
    days = (DAYS - pd.to_datetime([f"{year - 1}-10-01" for year in years])).days + 1
    assert read(table(water_year=years, **{name: days}), "1 October").index.equals(DAYS)
    with pytest.raises(InputError, match="days count from 1 January"):
        read(table(water_year=years[:99], **{name: DAYS.day_of_year[:99]}))


def test_a_day_of_the_year_after_a_dot(read):
    assert read(table(date=DAYS.strftime("%Y.%j"))).index.equals(DAYS)


def test_a_day_of_each_year_is_the_series(read):
    y = read("year,doy\n1950,106\n1951,93\n1952,95\n1953,120\n")
    assert (y.index.year.tolist(), y.tolist()) == ([1950, 1951, 1952, 1953], [106, 93, 95, 120])


def test_months_of_one_digit_after_a_dot(read):
    months = pd.date_range("1948", periods=30, freq="MS", unit="us")
    labels, values = [f"{month.year}.{month.month}" for month in months], np.arange(30) ** 2 % 17 + 0.5
    for text in (table(month=labels), pd.DataFrame([values], ["north"], labels).to_csv(index_label="region")):
        y = read(text)
        assert y.index.equals(months)
        assert y.tolist() == values.tolist()
