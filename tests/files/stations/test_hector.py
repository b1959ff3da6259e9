import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError, limits

# MJD 55285 is 30 March 2010. The 1st and 2nd of April are missing.
ROWS = "55283.5 0.010\n55284.5 0.011\n55285.5 0.020\n55286.5 0.021\n55289.5 0.030\n55290.5 0.031\n"
DAILY = "# sampling period 1.000000\n"


def dates(*texts):
    return list(map(pd.Timestamp, texts))


def test_days_are_dates_and_gaps_are_nan_without_a_warning(read):
    y = read(DAILY + ROWS)
    pd.testing.assert_index_equal(y.index, pd.date_range("2010-03-28", "2010-04-04", name="date", unit="us"))
    np.testing.assert_array_equal(y, [0.010, 0.011, 0.020, 0.021, np.nan, np.nan, 0.030, 0.031])
    assert (y.name, y.index.freqstr, y.attrs) == ("value", "D", {"offsets": []})
    assert len(read(DAILY + ROWS, freq="none")) == 6


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ([55285.0], ["2010-03-30"]),
        ([55285.50005], ["2010-03-30"]),
        ([55285.77], ["2010-03-31"]),
        ([55288.0, 55287.0, 55284.0], ["2010-03-29", "2010-04-03"]),
    ],
)
def test_an_offset_is_the_first_observation_of_the_new_level(read, days, expected):
    header = "".join(f"# offset {day:f}\n" for day in days)
    assert read(header + ROWS).attrs["offsets"] == dates(*expected)


def test_relaxations_keep_their_distance_from_the_observations(read):
    y = read(DAILY + "# log 55285.25  10.0\n# exp 55280 30\n" + ROWS)
    ((start, constant),) = y.attrs["logarithmic"].items()
    assert ((y.index[2] - start) / pd.Timedelta(days=1), constant) == (55285.5 - 55285.25, 10)
    assert y.attrs["exponential"] == {y.index[0] - pd.Timedelta(days=3.5): 30}


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("offset 55283.0", "no data on one side"),
        ("offset 55291.0", "no data on one side"),
        ("log 55300 10", "no data on one side"),
        ("offset 2010-03-30", "'offset 2010-03-30' was not used"),
        ("exp 55285", "was not used"),
        ("break 55285", "'break 55285' was not used"),
        ("tanh 55285 10", "was not used"),
    ],
)
def test_a_header_line_that_is_not_used_is_reported(read, line, warning):
    assert read(f"{DAILY}# {line}\n{ROWS}", warning).attrs == {"offsets": []}


def test_a_long_log_of_offsets_gives_one_warning(read):
    header = "".join(f"# offset {day}\n" for day in range(55200, 55400, 5))
    assert read(header + ROWS, "and 33 more").attrs["offsets"] == dates("2010-03-30", "2010-04-04")


def test_two_relaxations_of_one_kind_and_date_are_reported(read):
    y = read(f"{DAILY}# log 55285 10\n# log 55285 90\n{ROWS}", "only the first")
    assert list(y.attrs["logarithmic"].values()) == [10]


def test_the_model_is_a_column_of_its_own(read):
    text = DAILY + "55283.5 1.5 1.25\n55284.5 2.5 2.25\n55285.5 nan 3.25\n55286.5 4.5 4.25\n"
    np.testing.assert_array_equal(read(text), [1.5, 2.5, np.nan, 4.5])
    assert read(text, column="model").iloc[-1] == 4.25


@pytest.mark.parametrize(
    ("period", "first", "freq", "start"),
    [
        (1 / 24, 51544.25, "h", "2000-01-01 06:00"),
        (1 / 2880, 51544, "30s", "2000-01-01"),
        (7, 51546.5, "7D", "2000-01-03"),
        (30.4375, 51559.25, "MS", "2000-01-01"),
        (365.25, 15200, "YS", "1900-01-01"),
    ],
)
def test_other_sampling_periods(read, period, first, freq, start):
    steps = [0, 1, 2, 3, 5, 200]
    y = read(f"# sampling period {period:f}\n" + "".join(f"{first + k * period:f} {k}.5\n" for k in steps))
    assert list(y.index) == list(pd.date_range(start, periods=201, freq=freq))
    assert list(np.flatnonzero(y.notna())) == steps


def test_weekdays_alone_are_not_taken_for_trading_days(read):
    days = [day for day in range(55284, 55340) if (day - 55284) % 7 < 5]
    assert len(read(DAILY + "".join(f"{day}.5 {day % 3}.25\n" for day in days))) == days[-1] - days[0] + 1


def test_packed_files_and_those_known_only_by_name(read, tmp_path):
    expected = read(DAILY + ROWS)
    (path := tmp_path / "SITE.mom.gz").write_bytes(gzip.compress(ROWS.encode()))
    pd.testing.assert_series_equal(read(path), expected)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("SITE.mom", (DAILY + ROWS).replace("\n", "\r\n"))
    pd.testing.assert_series_equal(read(packed.getvalue()), expected)


def test_an_ordinary_table_with_such_a_comment_stays_ordinary(read):
    y = read("# sampling period 0.5\nt,x\n0.0,1.5\n0.5,2.5\n1.0,3.5\n")
    assert (list(y.index), y.attrs) == ([0, 0.5, 1], {})
    assert list(read(DAILY + ROWS, date_column="none", column=1))[:2] == [55283.5, 55284.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DAILY + ROWS + "55292.0 0.04\n", "Line 8: MJD 55292 is no whole number of sampling periods"),
        (DAILY + ROWS + "55290.5 0.04\n", "Duplicate date or time: 2010-04-04 is on lines 7 and 8"),
        (DAILY + ROWS + "2455291.5 0.04\n", "Line 8: 2455291.5 is no modified Julian day"),
        (
            DAILY + ROWS + "55291.5 0.0x\n55292.5 0.1\n",
            "Line 8, column 'value': '0.0x' is not a finite number",
        ),
        (DAILY + "55283.5 0.010\n", "fewer than two times"),
        ("# sampling period 0\n" + ROWS, "between a second and a century"),
        ("# sampling period 99999\n" + ROWS, "between a second and a century"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_limit_on_rows_counts_the_gaps(read):
    with pytest.raises(InputError, match=f"more than {limits.MAX_ROWS:,} rows"):
        read("# sampling period 0.000347\n51544 1.5\n59000 2.5\n")


def test_a_real_station(read, data_dir):
    path = data_dir / "trends" / "gnss_dobs_north.mom"
    y, (days, values) = read(path), np.loadtxt(path).T
    np.testing.assert_array_equal(y.dropna(), values)
    np.testing.assert_array_equal(y.dropna().index.to_julian_date() - 2_400_000.5, days - 0.5)
    assert y.attrs["offsets"] == dates("2010-03-30", "2018-06-19")
