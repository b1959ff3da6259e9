import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError

MONTHLY = """\
  1950.8750;  6878; 0;000
  1950.9583;-99999;00;000
  1951.0417;  6850;12;010
  1951.1250;  6841; 0;001
  1951.2083;  6808;99;011
  1951.2917;  6819; 0;000
"""
ANNUAL = " 1807;  6970;N;000\n 1808;-99999;N;000\n 1809;  6946;Y;000\n 1810;  6977;N;010\n"


def test_months_without_the_values_flagged_for_attention(read):
    y = read(MONTHLY, "2 values that PSMSL flags")
    assert list(y.index) == list(pd.date_range("1950-11", "1951-04", freq="MS"))
    np.testing.assert_array_equal(y, [6878, np.nan, 6850, np.nan, np.nan, 6819])
    assert (y.name, y.index.freqstr, y.attrs) == ("sea_level", "MS", {"offsets": [], "units": "mm"})


@pytest.mark.parametrize("column", ["with_flagged", 2, "column_2"])
def test_the_flagged_values_can_be_kept(read, column):
    y = read(MONTHLY, column=column)
    np.testing.assert_array_equal(y, [6878, np.nan, 6850, 6841, 6808, 6819])


@pytest.mark.parametrize("text", [ANNUAL, ANNUAL.replace("\n", ";\r\n")])
def test_years(read, text):
    y = read(text)
    assert list(y.index) == list(pd.date_range("1807", "1810", freq="YS"))
    np.testing.assert_array_equal(y, [6970, np.nan, 6946, 6977])


def test_a_download_that_was_cut_short(read):
    with pytest.raises(InputError, match="Line 7 is cut short"):
        read(MONTHLY + "  1951.3750;  68")


def test_a_real_gauge(read, data_dir):
    path = data_dir / "trends" / "psmsl_61_marseille.rlrdata"
    _, levels, _, flags = np.loadtxt(path, delimiter=";").T
    y = read(path, "47 values")
    np.testing.assert_array_equal(y, np.where((levels == -99999) | (flags != 0), np.nan, levels))
    assert list(y.index[[0, -1]]) == [pd.Timestamp("1885-02"), pd.Timestamp("2023-03")]
