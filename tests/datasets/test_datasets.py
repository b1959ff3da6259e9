import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError, datasets

SPANS = {
    "co2": ("1958-03-29", "2001-12-29", 2284, 59),
    "nile_flow": ("1871-01-01", "1970-01-01", 100, 0),
    "sunspots": ("1700-01-01", "2008-01-01", 309, 0),
    "us_core_cpi": ("1957-01-01", "2018-11-01", 743, 0),
    "us_cpi": ("1959-01-01", "2009-07-01", 203, 0),
    "us_inflation": ("1959-04-01", "2009-07-01", 202, 0),
}


@pytest.mark.parametrize("name", datasets.names())
def test_series_is_named_dated_and_credited(name):
    series = datasets.load(name)
    first, last, length, missing = SPANS[name]
    assert (series.name, series.dtype, len(series), series.isna().sum()) == (name, float, length, missing)
    assert list(series.index[[0, -1]]) == [pd.Timestamp(first), pd.Timestamp(last)]
    assert series.index.freq is not None
    assert all(word in datasets.describe(name) for word in ("Units:", "Credit:", "public domain"))


@pytest.mark.parametrize(
    ("name", "module", "column"),
    [
        ("co2", "co2", "co2"),
        ("nile_flow", "nile", "volume"),
        ("sunspots", "sunspots", "SUNACTIVITY"),
        ("us_cpi", "macrodata", "cpi"),
    ],
)
def test_values_equal_their_source(name, module, column):
    source = pytest.importorskip(f"statsmodels.datasets.{module}").load_pandas().data[column]
    np.testing.assert_array_equal(datasets.load(name), source)


@pytest.mark.parametrize("function", [datasets.load, datasets.describe])
@pytest.mark.parametrize("name", ["nile", "../co2", None, ["co2"]])
def test_unknown_name_lists_the_choices(function, name):
    with pytest.raises(InputError, match="co2, nile_flow, sunspots"):
        function(name)
