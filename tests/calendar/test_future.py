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
