"""Regressors, seasons, fixed values and gaps, against statsmodels and dense algebra."""

import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

import jaxfi
from tests.dense import condition, covariance, simulated

N = 120
RNG = np.random.default_rng(0)
X = pd.DataFrame({"price": RNG.normal(size=N + 6) + 50, "promo": RNG.random(N + 6) < 0.2})
EFFECT = X.to_numpy(float) @ [0.5, -2.0]
ERRORS = simulated(jaxfi.Params(0.1, [0.4], [0.3]), N)


def test_regressors_and_trend_are_generalised_least_squares():
    y = ERRORS + EFFECT[:N] + 0.05 * np.arange(1, N + 1)
    result = jaxfi.ARFIMA(y, exog=X[:N], trend="ct", diff=0, fixed={"d": 0.3, "sigma2": 2.0}).fit()
    design = np.column_stack([np.ones(N), np.arange(1, N + 1), X[:N].astype(float)])
    weighted = np.linalg.solve(covariance(jaxfi.Params(0.3, sigma2=2.0), N), design)
    cov = np.linalg.inv(design.T @ weighted)
    assert list(result.params.index) == ["const", "trend", "price", "promo", "d", "sigma2"]
    np.testing.assert_allclose(result.params[:4], cov @ weighted.T @ y)
    np.testing.assert_allclose(result.cov_params().iloc[:4, :4], cov)
    assert result.params[4:].tolist() == [0.3, 2.0]
    assert result.bse[4:].isna().all()

    held = jaxfi.ARFIMA(y, exog=X[:N], trend="ct", diff=0, fixed=result.params.drop("promo")).fit()
    np.testing.assert_allclose(held.params, result.params)
    assert held.aic == pytest.approx(result.aic - 6)


@pytest.mark.parametrize(
    ("ours", "order", "seasonal"),
    [
        ({"p": 1, "q": 1, "fixed": {"d": 0}}, (1, 0, 1), (0, 0, 0, 0)),
        ({"p": 1, "q": 1, "fixed": {"d": 1}}, (1, 1, 1), (0, 0, 0, 0)),
        ({"q": 1, "seasonal": (1, 1, 0, 4), "fixed": {"d": 1}}, (0, 1, 1), (1, 1, 0, 4)),
        pytest.param(
            {"p": [1, 3], "q": [2], "fixed": {"d": 0}}, ([1, 3], 0, [2]), (0,) * 4, marks=pytest.mark.slow
        ),
        pytest.param(
            {"q": 1, "seasonal": (0, 1, 1, 12), "fixed": {"d": 2}},
            (0, 2, 1),
            (0, 1, 1, 12),
            marks=pytest.mark.slow,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_whole_d_is_statsmodels_sarima(ours, order, seasonal):
    y = ERRORS.cumsum() if order[1] else ERRORS
    result = jaxfi.ARFIMA(y, trend="n", **ours).fit()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = SARIMAX(y, order=order, seasonal_order=seasonal, simple_differencing=True, tolerance=0)
        assert list(result.params.drop("d").index) == model.param_names
        assert result.llf == pytest.approx(model.loglike(result.params.drop("d").to_numpy()), abs=1e-7)
        assert result.llf > model.fit(disp=False).llf - 1e-4
    assert result.nobs == model.nobs


@pytest.mark.slow
def test_a_fixed_coefficient_inside_a_factor():
    result = jaxfi.ARFIMA(ERRORS, p=2, trend="n", fixed={"d": 0, "ar.L1": 0.9}).fit()
    model = SARIMAX(ERRORS, order=(2, 0, 0), enforce_stationarity=True)

    def nearby(step):
        return model.loglike(result.params.drop("d").to_numpy() + np.array([0, step, 0]))

    assert result.params["ar.L1"] == 0.9
    assert result.llf == pytest.approx(nearby(0), abs=1e-7)
    assert result.llf > max(nearby(1e-4), nearby(-1e-4))


@pytest.mark.parametrize(
    ("diff", "seasonal", "gaps"),
    [
        (0, None, [1, 2, 3, 50, 118]),
        (1, None, [0, 1, 7, 8, 50, 119]),
        pytest.param(2, None, [1, 30, 31, 118], marks=pytest.mark.slow),
        pytest.param(1, (0, 1, 0, 4), [2, *range(10, 100, 3), 117], marks=pytest.mark.slow),
        pytest.param(1, None, [], marks=pytest.mark.slow),
    ],
)
@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_gaps_forecasts_and_imputation_agree_with_dense_conditioning(diff, seasonal, gaps):
    lags, y = [1] * diff + [4] * bool(seasonal), ERRORS + 0.2
    for lag in lags:
        y = y.reshape(-1, lag).cumsum(axis=0).ravel()
    y = y + EFFECT[:N]
    y[gaps] = np.nan
    result = jaxfi.ARFIMA(y, p=1, q=1, exog=X[:N], diff=diff, seasonal=seasonal).fit()
    effect = X.to_numpy(float) @ result.params[["price", "promo"]]
    loglik, mean, cov = condition(
        result.process, lags, np.r_[y, [np.nan] * 6] - effect, result.params.iloc[0]
    )
    mean += effect[[*gaps, *range(N, N + 6)]]
    assert result.llf == pytest.approx(loglik, abs=1e-8)
    assert result.nobs == N - sum(lags) - len(gaps) == result.resid.count()

    forecast, imputed = result.get_forecast(6, exog=X[N:]), result.impute()
    np.testing.assert_allclose(np.r_[imputed["mean"], forecast.predicted_mean], mean, rtol=1e-10, atol=1e-8)
    np.testing.assert_allclose(np.r_[imputed["variance"], forecast.var_pred_mean], np.diag(cov), rtol=1e-8)
    assert list(imputed.index) == gaps
    assert (result.std_resid**2).sum() == pytest.approx(result.nobs)
    # A fitted value uses the past alone, gaps or not.
    step = condition(result.process, lags, np.r_[y[:51], np.nan] - effect[:52], result.params.iloc[0])[1][-1]
    assert result.fittedvalues[51] == pytest.approx(step + effect[51], abs=1e-7)

    paths = result.simulate(6, 20_000, key=0, exog=X[N:])
    np.testing.assert_allclose(paths.T.cov(), cov[-6:, -6:], atol=0.04 * cov[-1, -1])
    assert (np.abs(paths.mean(axis=1) - forecast.predicted_mean) < 0.03 * forecast.se_mean).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mpl", "whittle", "fox-taqqu", "css", "two-step"])
def test_every_method_estimates_regressors(method):
    x = np.random.default_rng(2).normal(size=(500, 2)) + 5
    y = simulated(jaxfi.Params(0.2), 500) + x @ [2, -1] + 7
    result, exact = jaxfi.ARFIMA(y, exog=x, diff=0).fit(method), jaxfi.ARFIMA(y, exog=x, diff=0).fit()
    names = ["const", "x1", "x2"]
    assert (np.abs(result.params - exact.params)[names] < 0.5 * exact.bse[names]).all()
    np.testing.assert_allclose(result.bse[names[1:]], exact.bse[names[1:]], rtol=0.1)


def test_a_line_in_fractions_vanishes_after_two_differences_as_one_in_whole_numbers_does():
    y = np.random.default_rng(0).standard_normal(200).cumsum().cumsum()
    with pytest.raises(jaxfi.InputError, match=r"'x1' is constant.* after differencing"):
        jaxfi.ARFIMA(y, exog=np.arange(200) / 365.25, diff=2).fit()
