import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg

import jaxfi
from tests.dense import simulated

Y = simulated(jaxfi.Params(0.3), 400)


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("window", [None, 300])
def test_each_origin_is_a_fit_on_its_own_past(window, refit):
    models = {"d": {"trend": "ct"}, "AR": jaxfi.Autoregression(8)}
    outcome = jaxfi.backtest(Y, models, steps=3, initial=300, stride=33, window=window, refit=refit)
    past = Y[366 - (window or 366) : 366]
    rows = outcome.forecasts.query("origin == 365").set_index("model")
    fitted = jaxfi.ARFIMA(past if refit else Y[:300], trend="ct").fit()
    fixed = fitted.params.copy()
    fixed["const"] += 0 if refit else fixed["trend"] * (366 - len(past))
    expected = jaxfi.ARFIMA(past, trend="ct", fixed=fixed).fit().get_forecast(3).summary_frame()
    np.testing.assert_allclose(rows.loc["d", ["mean", "mean_se", "lower", "upper"]], expected, rtol=1e-6)
    autoregression = AutoReg(past if refit else Y[:300], 8).fit().apply(past)
    np.testing.assert_allclose(rows.loc["AR", "mean"], autoregression.forecast(3))
    np.testing.assert_array_equal(rows.loc["d", "actual"], Y[366:369])

    last = outcome.forecasts.query("model == 'AR' and horizon == 3")
    assert outcome.table.loc[("AR", 3), "mse"] == pytest.approx(((last["mean"] - last["actual"]) ** 2).mean())
    assert outcome.table["count"].tolist() == [4, 3, 3] * 2


def test_a_fitted_result_gives_in_sample_forecasts():
    result = jaxfi.ARFIMA(Y).fit()
    outcome = jaxfi.backtest(Y, {"fitted": result}, initial=390)
    np.testing.assert_allclose(outcome.forecasts["mean"], result.fittedvalues[390:])


@pytest.mark.parametrize("window", [None, 300])
def test_in_sample_forecasts_use_the_whole_series_estimates_and_their_own_past(window):
    y = Y + 0.5 * np.arange(400)
    models = {"d": {"trend": "ct", "diff": 0}, "AR": jaxfi.Autoregression(8, diff=1)}
    outcome = jaxfi.backtest(y, models, steps=3, initial=333, stride=33, window=window, in_sample=True)
    past = y[366 - (window or 366) : 366]
    rows = outcome.forecasts.query("origin == 365").set_index("model")
    fixed = jaxfi.ARFIMA(y, **models["d"]).fit().params.copy()
    fixed["const"] += fixed["trend"] * (366 - len(past))
    expected = jaxfi.ARFIMA(past, **models["d"], fixed=fixed).fit().forecast(3)
    np.testing.assert_allclose(rows.loc["d", "mean"], expected, rtol=1e-6)
    changes = AutoReg(np.diff(y), 8).fit().apply(np.diff(past)).forecast(3)
    np.testing.assert_allclose(rows.loc["AR", "mean"], past[-1] + np.cumsum(changes))


@pytest.mark.slow
def test_the_default_contest_survives_gaps():
    y = Y.copy()
    y[[100, 349, 350]] = np.nan
    table = jaxfi.backtest(y, initial=300, stride=5).table
    assert list(table.index.get_level_values("model")) == ["ARFIMA(0,d,0)", "ARMA(1,1)", "AR(50)"]
    assert (table["count"] == 19).all()
    assert table["rmse"].between(0.5, 1.6).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"initial": 400}, "leaves nothing"),
        ({"models": {"x": 1}}, "must be a dict"),
        ({"level": 0.95}, "percent"),
    ],
)
def test_bad_backtests(options, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        jaxfi.backtest(Y, **options)


def test_a_fitted_trend_keeps_its_own_origin():
    y = pd.Series(Y + 0.5 * np.arange(400))
    result = jaxfi.ARFIMA(y[20:], trend="ct", diff=0).fit()
    forecast = jaxfi.backtest(y, {"fitted": result}, initial=399, window=379).forecasts["mean"].item()
    assert forecast == pytest.approx(result.fittedvalues.iloc[-1])
