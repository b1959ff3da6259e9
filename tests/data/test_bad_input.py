import numpy as np
import pandas as pd
import pytest

import jaxfi

Y = np.random.default_rng(0).normal(size=300)
X = np.random.default_rng(1).normal(size=300)
DATES = pd.date_range("2000", periods=300, freq="MS")
HOLED = np.where(np.arange(300) == 7, np.nan, Y)


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        ([], "empty"),
        ([np.nan] * 50, "empty"),
        (np.full(50, 0.1), "constant"),
        ([1.0, 2.0, 0.5], "too short"),
        (np.r_[Y, np.inf], "infinite value at position 300"),
        (["1", "two"] * 20, "not numeric.*'two'"),
        (pd.Series(DATES), "not numeric"),
        (Y + 1j, "not numeric"),
        (Y.reshape(2, -1), "one-dimensional.*fit_many"),
        (3.0, "one-dimensional"),
        (pd.Series(Y, DATES[::-1]), "not in order"),
        (pd.Series(Y, DATES[:150].repeat(2)), "appears twice"),
        (Y * 1e200, "Rescale"),
    ],
)
def test_a_bad_series_gets_its_cause(y, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        jaxfi.ARFIMA(y).fit()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p": -1}, "order p"),
        ({"q": 1.5}, "order q"),
        ({"p": 10**9}, "order p"),
        ({"p": [1, 1]}, "twice"),
        ({"p": [299]}, "too short"),
        ({"q": [5000]}, "limit"),
        ({"trend": "t"}, "trend"),
        ({"diff": 0.4}, "diff.*fixed"),
        ({"seasonal": (1, 0, 12)}, "seasonal"),
        ({"seasonal": (1, 0, 0, 1)}, "period"),
        ({"fixed": {"ar.L1": 0.1}}, "ar.L1.*const, d, sigma2"),
        ({"fixed": {"sigma2": 0}}, "positive"),
        ({"fixed": {"d": 0.6}, "diff": 0}, "between -1 and 0.5"),
        ({"fixed": {"d": 1, "const": 0}}, "drift"),
        ({"fixed": {"ar.L1": 1.0}, "p": 1}, "not stationary"),
        ({"fixed": {"ma.L1": 2.0}, "q": 1}, "not invertible"),
        ({"volatility": "garch"}, "jaxfi.GARCH"),
        ({"dist": "skew"}, "dist"),
        ({"exog": X[1:]}, "299 rows"),
        ({"exog": pd.DataFrame({"d": X})}, "'d'.*rename"),
        ({"exog": pd.DataFrame({"price": HOLED})}, "'price' is missing.*7"),
        ({"exog": pd.DataFrame({"one": np.ones(300)})}, "'one' is constant"),
        ({"exog": pd.DataFrame({"a": X, "b": X**2, "c": 2 * X + 1})}, "'c' is collinear with 'a'\\."),
        ({"exog": pd.DataFrame({"t": np.arange(300)}), "trend": "ct"}, "'t' is collinear with 'trend'"),
        ({"exog": pd.DataFrame({"t": np.arange(300)}), "diff": 2}, "'t' is constant.*after differencing"),
        ({"exog": pd.DataFrame({"copy": 3 * Y})}, "exact combination"),
        ({"exog": pd.Series(X, DATES.shift(1), name="late")}, "'late'.*not aligned"),
    ],
)
def test_a_bad_model_gets_its_cause(options, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        jaxfi.ARFIMA(pd.Series(Y, DATES), **options).fit()


@pytest.mark.parametrize(
    ("y", "model", "fit", "cause"),
    [
        (Y, {}, {"method": "ols"}, "method"),
        (Y, {}, {"taper": 0.1}, "taper applies"),
        (Y, {}, {"method": "whittle", "taper": 0.7}, "taper"),
        (Y, {}, {"method": "whittle", "cov_type": "robust"}, "robust"),
        (Y, {}, {"optimizer": "adam"}, "optax"),
        (Y, {}, {"scheme": "alternating"}, "volatility"),
        (Y, {}, {"m": 20}, "two-step"),
        (Y, {}, {"start": {"e": 1}}, "start names 'e'"),
        (Y, {"trend": "mean"}, {"method": "mpl"}, "trend='c'"),
        (Y, {"fixed": {"d": 0}}, {"method": "two-step"}, "cannot be fixed"),
        (Y, {"volatility": jaxfi.ARCH(1)}, {"method": "whittle"}, "constant variance"),
        (HOLED, {}, {"method": "whittle"}, "missing values.*method='exact'"),
        (HOLED, {"volatility": jaxfi.ARCH(1)}, {}, "missing values"),
    ],
)
def test_a_combination_that_makes_no_sense_is_refused(y, model, fit, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        jaxfi.ARFIMA(y, **model).fit(**fit)


def test_time_must_run_forwards_however_it_is_spelled():
    with pytest.raises(jaxfi.InputError, match="not in order"):
        jaxfi.ARFIMA(pd.Series(Y, DATES.strftime("%Y-%m-%d"))[::-1])
    with pytest.warns(jaxfi.JaxfiWarning, match="counts down"):
        jaxfi.ARFIMA(pd.Series(Y, range(2000, 1700, -1)))


def test_shuffled_regressors_are_not_matched_by_position():
    with pytest.raises(jaxfi.InputError, match="not aligned"):
        jaxfi.ARFIMA(pd.Series(Y), exog=pd.DataFrame({"x": X}).sample(frac=1, random_state=0))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda result: result.forecast(1, exog=[1, 2, 3]), "columns"),
        (lambda result: result.forecast(1, exog=np.ones(300)), "300 rows"),
        (lambda result: result.forecast(2, exog=pd.Series(X[:2], DATES[:2])), "does not follow"),
        (lambda result: result.forecast(2, exog={"x1": [1, 2], "z": [1]}), "one length"),
        (lambda result: result.append([1, 2], pd.Series(X[:2], DATES[:2])), "not aligned"),
        (lambda result: result.append(pd.Series([1.0], [1800]), exog=1.0), "does not follow"),
    ],
)
def test_further_rows_must_fit_the_model(call, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        call(jaxfi.ARFIMA(pd.Series(Y, list(DATES)), exog=X).fit())
