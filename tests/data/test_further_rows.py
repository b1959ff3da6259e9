"""Dated regressors, given dates and appended rows. The oracle is the same call with plain values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi
from jaxfi import InputError, JaxfiWarning

RNG = np.random.default_rng(0)
X, NOISE = RNG.normal(size=(2, 130))
TRADING = pd.bdate_range("2024-01-01", periods=132).delete([30, 122])
MONTHS = pd.date_range("2010-01-01", periods=130, freq="MS")


def fitted(labels, exog=True):
    x, y = pd.DataFrame({"x": X}, labels), pd.Series(5 * X + NOISE, labels)
    return jaxfi.ARFIMA(y.iloc[:120], exog=x.iloc[:120] if exog else None, diff=0).fit(), x, y


@pytest.mark.parametrize(
    "labels",
    [
        TRADING,
        MONTHS,
        MONTHS.to_period("M"),
        pd.Index(range(1890, 2020)),
        MONTHS.strftime("%Y%m").astype(int),
    ],
)
def test_dated_regressors_are_matched_by_date_and_label_the_forecasts(labels):
    result, x, _ = fitted(labels)
    expected = result.forecast(3, X[120:123])
    for given in (x.iloc[120:123], x.iloc[120:123].iloc[::-1], x, x.sample(frac=1, random_state=0)):
        forecast = result.forecast(3, given)
        assert list(forecast.index) == list(labels[120:123])
        assert_allclose(forecast, expected, rtol=1e-12)
    with pytest.raises(InputError, match="no row for"):
        result.forecast(3, x.iloc[:3])


def test_a_skipped_month_or_a_long_closure_is_no_holiday():
    result, x, _ = fitted(MONTHS)
    with pytest.raises(InputError, match="no row for 2020-02-01"):
        result.forecast(3, x.iloc[[120, 122, 123]])
    result, x, _ = fitted(TRADING)
    with pytest.raises(InputError, match="no row for 2024-06-18"):
        result.forecast(2, x.iloc[128:])


def test_regressors_for_every_day_serve_a_series_of_working_days():
    result, _, _ = fitted(TRADING)
    every_day = pd.Series(np.arange(10.0), pd.date_range("2024-06-18", periods=10), name="x")
    assert_allclose(result.forecast(5, every_day), result.forecast(5, [0, 1, 2, 3, 6]))


def test_given_dates_count_the_steps_that_they_skip():
    result, x, _ = fitted(MONTHS)
    whole = result.get_forecast(6, x).summary_frame()
    asked = result.get_forecast(exog=x, index=["2020-02", "2020-06"]).summary_frame()
    assert list(asked.index) == list(whole.index[[1, 5]])
    assert_allclose(asked, whole.iloc[[1, 5]], rtol=1e-12)
    market = fitted(TRADING, exog=False)[0]
    assert_allclose(market.forecast(index=TRADING[120:124]), market.forecast(4))
    assert list(market.simulate(index=TRADING[120:124], key=0).index) == list(TRADING[120:124])
    with pytest.raises(InputError, match="does not follow"):
        market.forecast(index=TRADING[100:104])
    with pytest.raises(InputError, match="index="):
        market.forecast(TRADING[120:124])


@pytest.mark.parametrize("labels", [MONTHS, MONTHS.strftime("%m/%Y"), pd.Index(range(1890, 2020))])
def test_append_makes_gaps_of_skipped_times(labels):
    result, x, y = fitted(labels)
    rows = [122, 123, 125]
    longer = result.append(y.iloc[rows], x.iloc[rows])
    holed = np.where(np.isin(np.arange(126), [120, 121, 124]), np.nan, y.iloc[:126])
    assert_allclose(longer.model.endog, holed)
    assert_allclose(longer.forecast(2, x.iloc[126:]), result.apply(holed, X[:126]).forecast(2, X[126:128]))


def test_append_knows_holidays_and_zones():
    result, _, y = fitted(TRADING, exog=False)
    assert list(result.append(y[120:]).model.endog.index) == list(TRADING)
    hours = pd.date_range("2024-02-01", periods=130, freq="h", tz="Europe/Berlin")
    result, _, y = fitted(hours, exog=False)
    assert list(result.append(y[120:128].tz_convert("UTC")).forecast(2).index) == list(hours[128:])


def test_append_says_when_new_dates_leave_the_pattern():
    result = fitted(MONTHS, exog=False)[0]
    with pytest.warns(JaxfiWarning, match="leave the series' pattern"):
        assert len(result.append(pd.Series([1.0], pd.to_datetime(["2020-03-17"]))).model.endog) == 121


def test_a_series_whose_own_dates_skip_says_so():
    y = pd.Series(NOISE, MONTHS).drop(MONTHS[[40, 41]])
    assert any("skip 2" in note and "2013-05-01" in note for note in jaxfi.ARFIMA(y, diff=0).fit().notes)
    assert not any("skip" in note for note in fitted(TRADING)[0].notes)


def long_table(name, labels):
    return pd.DataFrame({"unique_id": name, "ds": labels, "y": 5 * X + NOISE, "x": X})


def test_a_panel_takes_its_future_dates_from_the_regressors_and_needs_none_for_a_failure():
    table = long_table("a", TRADING)
    past = pd.concat([table[:120], table[119:120].assign(unique_id="new")])
    with pytest.warns(JaxfiWarning, match="1 of 2"):
        many = jaxfi.fit_many(past, exog=["x"], diff=0)
    forecasts = many.forecast(3, exog=table[120:].drop(columns="y")[::-1])
    assert forecasts["ds"].dtype.kind == "M"
    assert list(forecasts["ds"]) == [*TRADING[120:123], *pd.bdate_range("2024-06-18", periods=3)]
    assert_allclose(
        forecasts["mean"], [*fitted(TRADING)[0].forecast(3, X[120:123]), *[np.nan] * 3], rtol=1e-7
    )


def test_a_wide_panel_matches_regressors_and_given_dates_as_one_series_does():
    result, x, y = fitted(MONTHS)
    many = jaxfi.fit_many(pd.DataFrame({"a": y[:120], "early": y[:118]}), exog=x[:120], diff=0)
    forecasts = many.forecast(3, exog=x)
    assert list(forecasts["ds"]) == [*MONTHS[120:123], *MONTHS[118:121]]
    assert_allclose(forecasts["mean"], [*result.forecast(3, x), *many["early"].forecast(3, x)], rtol=1e-7)
    asked = many.forecast(exog=x, index=MONTHS[[121, 124]])
    assert_allclose(asked["mean"][2:], many["early"].forecast(7, x).iloc[[3, 6]], rtol=1e-7)
    with pytest.raises(InputError, match="no row for 2020-01-01"):
        many.forecast(3, exog=x[:3])


def test_regressors_on_another_calendar_do_not_move_the_forecasts():
    result = fitted(TRADING)[0]
    for other in (
        pd.date_range("2024-06-21", periods=3),
        pd.date_range("2024-06-21", periods=3, freq="W-FRI"),
    ):
        with pytest.raises(InputError, match="no row for"):
            result.forecast(3, pd.Series(0.0, other, name="x"))
    closes = pd.date_range("2024-01-01 16:00", periods=130)
    hourly = pd.Series(
        np.arange(72.0), pd.date_range(closes[120].normalize(), periods=72, freq="h"), name="x"
    )
    result = fitted(closes)[0]
    pd.testing.assert_series_equal(result.forecast(2, hourly), result.forecast(2, [16, 40]))


def test_steps_of_most_of_a_day_keep_their_rows_and_their_frequency():
    result, x, _ = fitted(pd.date_range("2024-01-01", periods=130, freq="18h"))
    pd.testing.assert_series_equal(result.forecast(6, x), result.forecast(6, X[120:126]))


def test_bars_that_are_skipped_within_a_session_are_steps():
    bars = pd.DatetimeIndex(
        [day + pd.Timedelta(hours=hour) for day in TRADING[:26] for hour in range(10, 15)]
    )
    result = fitted(bars, exog=False)[0]
    assert_allclose(result.forecast(index=bars[[120, 124]]), result.forecast(5).iloc[[0, 4]])


@pytest.mark.parametrize("index", [["foo"], [3, 6], ["2918-01-01"]])
def test_given_labels_must_be_times_like_the_series_own(index):
    with pytest.raises(InputError, match=r"in that form|too far"):
        fitted(MONTHS.as_unit("ns"), exog=False)[0].forecast(index=index)


def test_row_numbers_that_skip_make_no_gaps():
    with pytest.warns(JaxfiWarning, match="skip 380 numbers"):
        longer = fitted(pd.RangeIndex(130), exog=False)[0].append(pd.Series([0.0, 1.0], [500, 501]))
    assert len(longer.model.endog) == 122
