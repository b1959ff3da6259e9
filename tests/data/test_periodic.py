import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi import ARFIMA, InputError, fourier_terms, seasonal_dummies

DAYS = pd.date_range("2020", periods=110)
RNG = np.random.default_rng(0)
PRICE = pd.DataFrame({"price": RNG.normal(size=110)}, DAYS)
Y = (PRICE["price"] + np.arange(110) % 3 + RNG.normal(size=110))[:101]


@pytest.mark.parametrize(
    "make",
    [lambda y: seasonal_dummies(y, 3), lambda y: fourier_terms(y, 7.25), lambda y: fourier_terms(y, 2)],
)
def test_they_extend_themselves(make, tmp_path):
    whole = make(DAYS)
    result = ARFIMA(Y, exog=make(Y), diff=0).fit()
    expected = result.forecast(9, whole[101:])
    result.save(tmp_path / "y.jaxfi")
    for found in (
        result.forecast(9),
        jaxfi.load(tmp_path / "y.jaxfi").forecast(9),
        result.forecast(9, whole[101:].to_numpy()),
    ):
        pd.testing.assert_series_equal(found, expected)
    np.testing.assert_allclose(result.append([1.0, 2.0]).model.exog, whole[:103], atol=1e-12)


def test_beside_other_regressors_and_in_panels():
    whole = PRICE.join(seasonal_dummies(DAYS, 3))
    result = ARFIMA(Y, exog=whole[:101], diff=0).fit()
    expected = result.forecast(4, whole[101:105])
    for later in (PRICE[101:], PRICE["price"][101:105].to_numpy()):
        pd.testing.assert_series_equal(result.forecast(4, later), expected)
    with pytest.raises(InputError, match=r"regressors \(price\)"):
        result.forecast(4)
    many = jaxfi.fit_many(pd.DataFrame({"a": Y, "b": Y[:99]}), exog=whole[:101], diff=0)
    table = many.forecast(4, exog=PRICE[101:105])
    np.testing.assert_allclose(table["mean"], np.r_[expected, many["b"].forecast(4, whole[99:103])], 1e-7)


def test_a_broken_cycle_is_not_extended():
    kept = np.arange(101) != 50
    result = ARFIMA(Y[kept].to_numpy(), exog=seasonal_dummies(Y, 3)[kept], diff=0).fit()
    with pytest.raises(InputError, match="does not keep its cycle"):
        result.forecast(2)


def test_values_and_refusals():
    np.testing.assert_allclose(fourier_terms(3, 4, 2), [[0, 1, 1], [1, 0, -1], [0, -1, 1]], atol=1e-15)
    assert seasonal_dummies([5, 3, 8], 2).iloc[:, 0].tolist() == [0, 1, 0]
    for call in (
        lambda: fourier_terms(Y, 4, 3),
        lambda: seasonal_dummies(Y, 1),
        lambda: seasonal_dummies(Y, 365),
    ):
        with pytest.raises(InputError, match="period"):
            call()


@pytest.mark.parametrize("freq", ["MS", "QE", "W", "D", "B", "h"])
def test_every_stretch_of_dates_has_the_same_phase(freq):
    dates = pd.date_range("2020", periods=40, freq=freq)
    for make in (lambda y: seasonal_dummies(y, 12), lambda y: fourier_terms(y, 7.25)):
        pd.testing.assert_frame_equal(make(dates[17:]), make(dates)[17:])
    assert (
        seasonal_dummies(pd.date_range("2020-02", periods=3, freq="MS"), 12).iloc[0].idxmax()
        == "season[2 of 12]"
    )


def test_future_rows_that_are_out_of_phase_are_refused():
    result = ARFIMA(Y.to_numpy(), exog=seasonal_dummies(101, 3), diff=0).fit()
    with pytest.raises(InputError, match="they extend themselves"):
        result.forecast(2, seasonal_dummies(2, 3))


@pytest.mark.filterwarnings("error::jaxfi.JaxfiWarning")
@pytest.mark.parametrize("make", [seasonal_dummies, fourier_terms])
def test_absent_rows_that_shift_the_cycle_are_warned_of(make):
    days = pd.bdate_range("2024", periods=200).delete([30, 122])
    for index in (days, days.to_period("D"), days.astype(str)):
        with pytest.warns(jaxfi.JaxfiWarning, match="out of step with the week"):
            make(index, 5)
    with pytest.warns(jaxfi.JaxfiWarning, match="first at 2020-04-01.*cycle is out of step"):
        make(pd.date_range("2020", periods=40, freq="MS").delete(3), 12)
    assert len(make(days, 21)) == len(days)
    whole = pd.Series(0.0, days).asfreq("B")
    assert (make(whole, 5).round(9).groupby(whole.index.day_of_week).nunique() == 1).all(axis=None)


@pytest.mark.parametrize(("week", "remedy"), [("1111100", "asfreq"), ("1111001", "reindex")])
def test_business_days_are_advised_only_for_a_week_that_they_fit(week, remedy):
    with pytest.warns(jaxfi.JaxfiWarning, match=remedy):
        seasonal_dummies(pd.bdate_range("2024", periods=200, freq="C", weekmask=week).delete(30), 5)
