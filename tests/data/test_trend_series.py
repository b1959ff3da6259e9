"""What `Trend` makes of its data and options before any fit."""

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError, Trend
from jaxfi.data.outliers import with_outliers
from tests.stations import MONTHS, OFFSET, design, station

DAYS = pd.date_range("2010", periods=3000)


def series_of(y, **options):
    return Trend(y, **options)._series


@pytest.mark.parametrize(
    ("index", "offset"),
    [
        (MONTHS, "2004-02-10"),
        (MONTHS.to_period(), pd.Period("2004-03")),
        (MONTHS.strftime("%Y-%m-%d"), OFFSET),
        (pd.Index(2000 + np.arange(120) / 12), 2004.16),
    ],
)
def test_every_form_of_months_gives_the_same_regressors(index, offset):
    series = series_of(station().set_axis(index).dropna(), breaks=offset)
    np.testing.assert_allclose(series.regressors, design()[:, 1:], atol=1e-9)
    np.testing.assert_array_equal(series.y, station())


def test_xarray_keeps_its_units():
    array = pytest.importorskip("xarray").DataArray(station().rename_axis("time"), attrs={"units": "mm"})
    series = series_of(array, breaks=OFFSET)
    np.testing.assert_allclose(series.regressors, design()[:, 1:], atol=1e-9)
    assert series.terms.units == "mm"


def test_harmonics_are_the_default_only_for_monthly_or_finer_dates():
    counts = [series_of(y).terms.harmonics for y in (station(), station()[::3], station().to_numpy())]
    assert counts == [2, 0, 0]
    np.testing.assert_array_equal(series_of(np.arange(5.0)).regressors["rate"], [-2, -1, 0, 1, 2])


def test_a_relaxation_keeps_its_exact_time_even_before_the_record():
    y = pd.Series(1.0, DAYS)
    y.attrs["logarithmic"] = {pd.Timestamp("2009-12-21 12:00"): 10.0, pd.Timestamp("2030"): 5.0}
    columns = series_of(y, harmonics=0, exponential={"2010-01-03 06:00": 2}).regressors
    assert list(columns) == ["rate", "log[2009-12-21 12:00:00]", "exp[2010-01-03 06:00:00]"]
    np.testing.assert_allclose(columns.iloc[:, 1], np.log1p((np.arange(3000) + 10.5) / 10), atol=1e-9)
    np.testing.assert_allclose(columns.iloc[:4, 2], [0, 0, 0, 1 - np.exp(-0.75 / 2)], atol=1e-9)


def test_a_files_offsets_give_way_to_breaks_and_to_a_shorter_stretch():
    y = station()
    y.attrs["offsets"] = [MONTHS[7], MONTHS[9], MONTHS[100]]
    assert [offset.label for offset in series_of(y[:90]).terms.offsets] == ["2000-10-01"]
    assert series_of(y, breaks=[]).terms.offsets == []


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (station(), {"breaks": "1999-01-01"}, "1999-01-01 leaves no values before it"),
        (station(), {"breaks": ["2020-01-01"]}, "2020-01-01 leaves no values after it"),
        (station().mask(MONTHS > "2008"), {"breaks": "2009"}, "no values after 2009-01-01"),
        (station().mask(MONTHS < "2002"), {"breaks": "2001"}, "no values before 2001-01-01"),
        (station(), {"breaks": MONTHS[[7, 9]]}, "no values between the offsets at 2000-08-01 and 2000-10-01"),
        (station(), {"breaks": [OFFSET, OFFSET]}, "Keep one of them"),
        (station(), {"breaks": "automatic"}, "not like the series' labels"),
        (station(), {"breaks": 2004.5}, "2004.5 is a number"),
        (station()[MONTHS.month.isin([6, 7, 8])], {}, "too few dates of the year"),
        (station()[:11], {}, "spans 0.92 years.*harmonics=0"),
        (station(), {"harmonics": 6}, "Give harmonics=5"),
        (station(), {"harmonics": 1.5}, "whole number"),
        (station().to_numpy(), {"harmonics": 1}, "need dates"),
        (station(), {"logarithmic": [OFFSET]}, "must map each event's date"),
        (station(), {"exponential": {OFFSET: -3}}, "positive number of days"),
        (station(), {"exponential": {"2011": 3}}, "no values after 2011-01-01"),
        (station().to_numpy(), {"logarithmic": {5: pd.Timedelta(3, "D")}}, "positive number of steps"),
        (station(), {"outliers": 3}, "True or False"),
        (station(), {"exog": {"rate": np.arange(120)}}, "rename it"),
        (station() * np.nan, {}, "all its values are missing"),
    ],
)
def test_bad_options_name_their_cause(y, options, message):
    with pytest.raises(InputError, match=message):
        Trend(y, **options)


@pytest.mark.parametrize("wander", [0.0, 1.0])
@pytest.mark.parametrize("missing", [0.0, 0.7])
def test_screening_finds_spikes_but_no_offset_or_wander(wander, missing):
    rng, spikes = np.random.default_rng(3), [0, 700, 701, 1502, 2999]
    y = rng.normal(size=3000) + wander * np.cumsum(rng.normal(size=3000)) + 200 * (np.arange(3000) >= 1500)
    y[spikes] += np.array([40, -40, -40, 1e6, 40]) * (1 + wander)
    absent = (rng.random(3000) < missing) & ~np.isin(np.arange(3000), spikes)
    absent[2000:2300] = True
    found = with_outliers(series_of(pd.Series(y, DAYS).mask(absent), outliers=True)).terms.outliers
    assert [row for row, _ in found] == spikes


def test_screening_allows_for_a_large_error_bar():
    y, errors = pd.Series(np.random.default_rng(1).normal(size=3000), DAYS), np.ones(3000)
    y.iloc[[100, 200]], errors[100] = 12, 10
    assert with_outliers(series_of(y, errors=errors, outliers=True)).terms.outliers == ((200, 12),)
