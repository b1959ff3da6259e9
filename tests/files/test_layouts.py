"""Time across the columns, years by months, several tables, and the choice of a column of time."""

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError, read_panel

MONTHS = pd.date_range("2001", periods=48, freq="MS", unit="us")
VALUES = np.random.default_rng(0).normal(size=48).round(2)
BY_MONTH = pd.DataFrame(
    VALUES.reshape(4, 12), pd.Index(range(2001, 2005), name="Year"), MONTHS[:12].strftime("%b")
)
ACROSS = pd.DataFrame(VALUES.reshape(3, 16), pd.Index(["x", "y", "z"], name="place"), range(1990, 2006))


def assert_monthly(series):
    assert series.index.equals(MONTHS)
    assert series.tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    "text",
    [
        BY_MONTH.to_csv(),
        BY_MONTH.assign(Annual=0.5).to_csv(sep=";", decimal=","),
        BY_MONTH.reset_index().to_string(index=False),
        BY_MONTH.set_axis(range(1, 13), axis=1).to_csv(),
        BY_MONTH.set_axis(MONTHS[:12].month_name(), axis=1).rename_axis(None).to_csv(),
        BY_MONTH.T.to_csv(),
        BY_MONTH.reset_index().astype(float).iloc[:, ::-1].to_csv(index=False),
    ],
)
def test_years_by_months(read, text):
    assert_monthly(read(text))
    assert_monthly(read(text, reader=read_panel).squeeze())


def test_years_by_months_in_other_forms(read):
    assert_monthly(read(BY_MONTH[::-1].to_csv(), "sorted"))
    assert_monthly(read("2001 2004\n" + BY_MONTH.to_csv(sep=" ", header=False), ["as months", "Skipped 1"]))
    under_way = BY_MONTH.reset_index().to_string(index=False) + "\n2005 1.5 2.5"
    assert read(under_way, "10 at the end")["2005":].tolist() == [1.5, 2.5]
    bare = BY_MONTH.to_csv(sep=" ", header=False) + "2005 1.5 2.5"
    assert read(bare, ["as months", "10 at the end"])["2005":].tolist() == [1.5, 2.5]
    nameless = "  ".join(BY_MONTH.columns) + "\n" + bare
    assert read(nameless, "10 at the end")["2005":].tolist() == [1.5, 2.5]
    quarters = read("year,Q1,Q2,Q3,Q4\n2001,5,3,8,1\n2002,2,9,4,6")
    assert (quarters.tolist(), quarters.index[5]) == ([5, 3, 8, 1, 2, 9, 4, 6], pd.Timestamp("2002-04"))
    stations = pd.concat({"a": BY_MONTH, "b": -BY_MONTH}, names=["station"]).to_csv()
    assert read(stations, reader=read_panel, id_column="station").y.tolist() == [*VALUES, *-VALUES]


def test_a_column_of_years_by_months_can_still_be_chosen(read):
    text = BY_MONTH.assign(Annual=[4, 1, 3, 2]).to_csv()
    assert read(text, column="Annual").tolist() == [4, 1, 3, 2]
    assert read(text, "one value a year", column="Feb").tolist() == VALUES[1::12].tolist()


def test_faults_in_a_rearranged_table_are_placed_in_the_file(read):
    with pytest.raises(InputError, match="Line 3, column 'Mar': 'oops'"):
        read(BY_MONTH.astype(object).replace(VALUES[14], "oops").to_csv())
    with pytest.raises(InputError, match="Line 3, column '1992': 'oops'"):
        read(ACROSS.astype(object).replace(VALUES[18], "oops").to_csv(), column="y")


@pytest.mark.parametrize("label", ["{}", "Y{}", "{0} [YR{0}]", "{}-01-01"])
def test_time_across(read, label):
    text = ACROSS.rename(columns=label.format).to_csv()
    frame = read(text, reader=read_panel)
    assert (list(frame), list(frame.index.year)) == (["x", "y", "z"], list(ACROSS))
    np.testing.assert_array_equal(frame, ACROSS.T)
    assert read(text, column="y").tolist() == VALUES[16:32].tolist()
    long = read(text, reader=read_panel, id_column="place")
    assert (long.y.tolist(), long.unique_id[16]) == (VALUES.tolist(), "y")


def test_time_across_with_one_row_or_backwards(read):
    assert read(ACROSS[:1].to_csv()).tolist() == VALUES[:16].tolist()
    assert read(ACROSS.iloc[:, ::-1].to_csv(), "sorted", column="x").tolist() == VALUES[:16].tolist()
    assert read(ACROSS.to_csv(), "no series", column="1991").tolist() == ACROSS[1991].tolist()


def test_years_that_name_series_stay_columns(read):
    frame = pd.DataFrame(VALUES.reshape(16, 3), columns=[2019, 2020, 2021])
    for index in (frame.index, pd.RangeIndex(1, 17, name="day"), MONTHS[:16]):
        np.testing.assert_array_equal(read(frame.set_axis(index).to_csv(), reader=read_panel), frame)


FIRST = "year,y\n2001,5\n2002,3\n2003,8\n2004,1\n"


@pytest.mark.parametrize(
    "second",
    [
        "\nEqual weights\nyear,y\n2001,7\n2002,7\n2003,2\n2004,4\n",
        "year,y\n2001,7\n2002,7\n2003,2\n",
        "\nyear,other\n2005,7\n2006,7\n2007,2\n",
        "\nmonth,a,b\n2001-01,7,1\n2001-02,7,2\n2001-03,2,3\n",
    ],
)
def test_a_second_table_is_noticed_and_can_be_read(read, second):
    assert read(FIRST + second, "2 tables").tolist() == [5, 3, 8, 1]
    line = (FIRST + second).splitlines().index(
        next(line for line in second.split("\n") if "," in line), 1
    ) + 1
    assert read(FIRST + second, header=line, column=2).tolist()[:3] == [7, 7, 2]


def test_a_short_summary_gives_way_to_the_data(read):
    text = FIRST + "\n" + pd.Series(VALUES, MONTHS.rename("month"), name="y").to_csv()
    assert_monthly(read(text, "`header=1`"))


def test_a_table_beside_the_first_does_not_borrow_its_years(read):
    text = "year,a,,year,b\n2001,5,,1991,1\n2002,3,,1992,7\n2003,8,,1993,2\n"
    with pytest.raises(InputError, match="Several columns hold dates"):
        read(text, column="b")
    assert read(text, column="b", date_column=4).index[0].year == 1991


@pytest.mark.parametrize("names", ["Date,a,,Date,b", "Date,a,Date.1,b", "Date,a,Date2,b", "Date,a,,when,b"])
@pytest.mark.parametrize("lengths", [(40, 40), (40, 7), (7, 40), (3000, 900), (900, 3000)])
def test_tables_side_by_side_keep_their_own_dates_and_lengths(read, names, lengths):
    a, b = (
        pd.Series(np.resize(VALUES, length), pd.date_range(start, periods=length, unit="us"))
        for start, length in zip(("2020", "2015"), lengths, strict=True)
    )
    spacer = [pd.Series([np.nan])] * (",," in names)
    both = pd.concat([a.reset_index(), *spacer, b.reset_index()], axis=1)
    text, second = both.to_csv(index=False, header=names.split(",")), both.shape[1] - 1
    assert read(text, column="a").equals(a)
    assert read(text, date_column=second).equals(b)
    for options in ({"column": "b"}, {"reader": read_panel}):
        with pytest.raises(InputError, match="'b' seems to be in another table"):
            read(text, **options)


def test_other_dates_and_squared_years_start_no_table(read):
    text = "date,a,settled,b\n2001-01,5,2001-03,1\n2001-02,3,2001-04,7\n2001-03,8,2001-05,2\n"
    assert read(text, column="b").index.equals(MONTHS[:3])
    assert read(text.replace("settled", "date"), "another table", column="b", date_column=1).index.equals(
        MONTHS[:3]
    )
    assert list(read("year,a,year2,b\n2001,5,1,1\n2002,3,4,7\n2003,8,9,2", reader=read_panel)) == [
        "a",
        "year2",
        "b",
    ]


def test_running_seasons_are_dated_by_their_middle_month(read):
    seasons = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"] * 4
    table = pd.DataFrame({"SEAS": seasons, "YR": MONTHS.year, "ANOM": VALUES})
    assert_monthly(read(table.to_string(index=False)))
    assert_monthly(read(table[["YR", "SEAS", "ANOM"]].to_csv(index=False)))


@pytest.mark.parametrize("name", ["trade_date", "AsOfDate", "when"])
@pytest.mark.parametrize("counter", ["", "t", "No"])
def test_dates_are_preferred_to_row_numbers(read, counter, name):
    frame = pd.DataFrame({name: MONTHS.strftime("%Y%m%d"), "y": VALUES})[::-1].reset_index(drop=True)
    assert_monthly(read(frame.rename_axis(counter).to_csv(), "sorted"))


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("header", [["open_time", "y"], ["unix", "y"], False])
def test_unix_time(read, unit, header):
    hours = pd.date_range("2024-03-01", periods=48, freq="h", unit="us")
    frame = pd.DataFrame({"t": hours.as_unit(unit).asi8, "y": VALUES})
    assert read(frame.to_csv(index=False, header=header)).index.equals(hours)


def test_large_counts_are_no_dates(read):
    people = 200_000_000 + np.cumsum(np.arange(48) % 7 + 1) * 1001
    text = pd.DataFrame({"people": people, "y": VALUES}).to_csv(index=False)
    assert list(read(text, reader=read_panel)) == ["people", "y"]


@pytest.mark.parametrize(
    ("names", "freq"), [("Year M D", "D"), ("YY MM DD hh", "h"), ("YY MM DD hh mm", "10min")]
)
def test_parts_of_dates_under_short_names(read, names, freq):
    times = pd.date_range("2020-01-31", periods=48, freq=freq, unit="us")
    spelling = " ".join(["%Y", "%m", "%d", "%H", "%M"][: len(names.split())])
    lines = (f"{time} {value}" for time, value in zip(times.strftime(spelling), VALUES, strict=True))
    assert read("\n".join([f"{names} y", *lines])).index.equals(times)


def test_a_thirteenth_month_is_the_year(read):
    lines = [f"{year}{month:02},{month}.5" for year in (2001, 2002) for month in range(1, 14)]
    assert read("\n".join(["YYYYMM,y", *lines]), "2 rows left out").max() == 12.5
    weeks = "\n".join(["week,y", *(f"2001{week:02},{week % 5}.5" for week in range(1, 14))])
    assert len(read(weeks)) == 13


def test_minus_one_is_a_code_among_counts_only(read):
    assert read("12\n-1\n40\n0\n7", "--missing -1")[1] == -1
    assert read("1\n-1\n0\n1\n-1").sum() == 0
    assert read("12\n-1\n40\n-3\n7").sum() == 55


@pytest.mark.parametrize(
    "text",
    [
        "north,south,east\n1200,1210,1220\n1310,1190,1250\n1280,1330,1170",
        "month,rent,other\n1,1800,5.5\n2,1810,6.1\n3,1820,4.2\n4,1830,7.7",
        "t,bytes,load\n1,1000004096,5.5\n2,1000008192,6.1\n3,1000012288,4.2\n4,1000016384,7.7",
        "day,cases_to_date\n1,5000\n2,5120\n3,5310\n4,5390",
        "year_built,price\n1990,5.5\n1951,6.1\n2004,4.2\n1951,7.7",
        "year,Q1,Q2,Q3,Q4,Q5\n2001,5,3,8,1,4\n2002,2,9,4,6,1",
        "Fiscal Year,2018,2019,2020\n2000,5,3,8\n2001,1,9,4\n2002,7,2,6",
    ],
)
def test_ordinary_tables_are_left_as_they_are(read, text):
    names, *rows = (line.split(",") for line in text.splitlines())
    skipped = int(names[0] in ("month", "t", "day", "year", "Fiscal Year"))
    frame = read(text, reader=read_panel)
    assert list(frame) == names[skipped:]
    np.testing.assert_array_equal(frame, np.array(rows, float)[:, skipped:])


@pytest.mark.parametrize("spelling", ["%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S"])
def test_digits_that_spell_a_time_are_no_unix_time(read, spelling):
    hours = pd.date_range("2020", periods=48, freq="h", unit="us")
    assert read(pd.Series(VALUES, hours.strftime(spelling).rename("obs_time")).to_csv()).index.equals(hours)


def test_rows_are_named_by_words_and_marked_years_count(read):
    text = "id,city,2018,2019,2020,2021E,note\n17,Boston,5,3,8,1,a\n12,Reno,2,9,4,6,b"
    assert read(text, "'note'", column="Reno").tolist() == [2, 9, 4, 6]


def test_years_merged_over_quarters(read):
    text = ",2020,,,,2021,,,,2022,,,\n" + ",Q1,Q2,Q3,Q4" * 3 + "\nsales,5,3,8,1,2,9,4,6,7,1,5,2"
    assert read(text)["2021"].tolist() == [2, 9, 4, 6]


def test_exports_joined_with_their_headers_are_one_table(read):
    text = "".join(f"year,id,v\n2001,{name},5\n2002,{name},3\n2003,{name},8\n" for name in "12")
    assert len(read(text, "Skipped 1", read_panel, id_column="id")) == 6


def test_an_error_tells_of_the_table_that_was_left_out(read):
    with pytest.raises(InputError, match=r"no single column 'b'.*--header 7"):
        read(FIRST + "\nyear,b\n2001,7\n2002,7\n2003,2\n", column="b")


@pytest.mark.parametrize("form", ["%Y.%m", "X%Y.%m", "%Y%m", "%Y%m%d"])
def test_months_across_the_columns_as_numbers(read, form):
    months = pd.date_range("1948", periods=24, freq="MS", unit="us")
    frame = pd.DataFrame(
        np.reshape(VALUES[:48], (2, 24)), pd.Index(["a", "b"], name="name"), months.strftime(form)
    )
    panel = read(frame.to_csv(), reader=read_panel)
    assert panel.index.equals(months)
    assert panel.b.tolist() == list(VALUES[24:48])


@pytest.mark.parametrize("header", [True, False])
def test_a_row_for_each_series_with_no_times(read, header):
    frame = pd.DataFrame(np.reshape(VALUES[:48], (4, 12)), pd.Index(["H1", "H2", "H3", "H4"], name="V1"))
    frame = frame.set_axis([f"V{number}" for number in range(2, 14)], axis=1)
    frame.iloc[1, 9:] = np.nan
    text = frame.to_csv(header=header)
    panel = read(text, "Each row", read_panel)
    pd.testing.assert_frame_equal(panel, frame.T.reset_index(drop=True), check_names=False)
    assert read(text, ["Each row", "3 at the end"], column="H2").tolist() == list(VALUES[12:21])
    assert read(text, reader=read_panel, date_column="none").shape == (4, 12)


@pytest.mark.parametrize("marker", ["", "# "])
@pytest.mark.parametrize(
    "legend", ["b = cover (0=clear, 4=half, 8=overcast)", "Codes are low, middle, high, top"]
)
def test_a_legend_with_commas_is_no_header(read, marker, legend):
    rows = "".join(f"2020-01-{day:02},{day * day % 7},{day % 3}\n" for day in range(1, 20))
    assert list(read(f"{legend}\n\n{marker}date,a,b\n{rows}", reader=read_panel)) == ["a", "b"]


@pytest.mark.parametrize(
    "labels",
    [
        {"id": ["a", "b"], "store": "CA"},
        {"id": [101, 102]},
        {"Series": ["a", "b"], "N": 12, "Starting Year": 1990},
    ],
)
def test_a_row_for_each_series_may_begin_with_other_labels(read, labels):
    values = np.random.default_rng(0).normal(size=(2, 12)).round(3)
    rows = pd.DataFrame(labels).join(pd.DataFrame(values, columns=range(1, 13)).add_prefix("d_"))
    found = read(rows.to_csv(index=False), "Each row was read as a series", reader=read_panel)
    assert list(found) == rows.iloc[:, 0].astype(str).tolist()
    np.testing.assert_array_equal(found.T, values)
