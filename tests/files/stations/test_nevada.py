import gzip

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError, read_panel

HEADER = (
    "site YYMMMDD yyyy.yyyy __MJD week d reflon _e0(m) __east(m) ____n0(m) _north(m) u0(m) ____up(m) _ant(m) "
    "sig_e(m) sig_n(m) sig_u(m) __corr_en __corr_eu __corr_nu _latitude(deg) _longitude(deg) __height(m)\n"
)
REST = "0.05 -0.56  0.04  38.6235432767 -112.8438158344  1687.34916\n"
# The integer part of the height starts anew on the last line.
ROWS = [
    f"MADE 99DEC30 1999.9945 51542 1042 4 -112.8  -3815 -0.5 4276712  0.75 1687  9.5 0.18 0.001 0.002 0.003 {REST}",
    f"MADE 99DEC31 1999.9973 51543 1042 5 -112.8  -3815 -1.5 4276712  1.25 1687  9.7 0.18 0.004 0.005 0.006 {REST}",
    f"MADE 00JAN02 2000.0041 51545 1043 0 -112.8  -3815 -2.5 4276712  1.75 1697  0.5 0.18 0.007 0.008 0.009 {REST}",
]
TEXT = HEADER + "".join(ROWS)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        "".join(ROWS),
        TEXT.replace(REST, "0.05 -0.56 0.04\n").replace(" _latitude(deg) _longitude(deg) __height(m)", ""),
        TEXT.replace("site", "the station's name"),
        gzip.compress(TEXT.encode()),
    ],
    ids=["as downloaded", "no header", "older", "another header", "gzip"],
)
def test_the_components_are_the_sums_of_their_parts(read, content):
    table = read(content, reader=read_panel)
    assert list(table.index) == list(pd.date_range("1999-12-30", "2000-01-02"))
    assert (list(table), table.attrs) == (["east", "north", "up"], {"offsets": [], "units": "m"})
    np.testing.assert_array_equal(table["east"], [-3815.5, -3816.5, np.nan, -3817.5])
    np.testing.assert_array_equal(table["north"], [4276712.75, 4276713.25, np.nan, 4276713.75])
    np.testing.assert_array_equal(table["up"], [1696.5, 1696.7, np.nan, 1697.5])


def test_error_bars_and_the_files_own_columns(read):
    errors = read(TEXT, reader=read_panel, columns=["east_error", "north_error", "up_error"])
    np.testing.assert_array_equal(errors.dropna(), np.arange(1, 10).reshape(3, 3) / 1000)
    assert read(TEXT, column="__east(m)").iloc[0] == read(TEXT, column=9).iloc[0] == -0.5


def test_one_series_must_be_chosen(read):
    with pytest.raises(InputError, match=r"'east', 'north', 'up'\. Choose one"):
        read(TEXT)


def test_doubts_are_reported(read):
    read(TEXT.replace("0 -112.8", "0 -112.9"), "reference meridian changes on line 4", column="east")
    unsplit = ROWS[0].replace(" ", "\xa0")
    assert len(read(HEADER + unsplit + ROWS[1] + ROWS[2], "Skipped 1 line", column="up")) == 3


def test_a_download_that_was_cut_short(read):
    with pytest.raises(InputError, match=r"Line 4 has 9 cells.*download it again"):
        read(TEXT[: TEXT.index("-2.5") + 2], column="east")
