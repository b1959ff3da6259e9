"""Rivals, scores and the test of equal accuracy."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import jaxfi
from jaxfi import HAR, BacktestResult, InputError, backtest

Y = jaxfi.datasets.load("nile_flow")


def last_value(past, steps):
    return [past.iloc[-1]] * steps


def test_har_is_least_squares_on_means():
    means = pd.concat([Y.rolling(lag).mean() for lag in (1, 3, 8)], axis=1).to_numpy()
    fit = sm.OLS(Y[8:98].to_numpy(), sm.add_constant(means[7:97])).fit()
    first = fit.params @ np.r_[1, means[97]]
    path = np.r_[Y[:98], first]
    second = fit.params @ [1, first, path[-3:].mean(), path[-8:].mean()]
    found = backtest(Y, {"HAR": HAR((1, 3, 8))}, steps=2, initial=98).forecasts
    np.testing.assert_allclose([*found["mean"][:2], found["mean_se"][0] ** 2], [first, second, fit.scale])
    logs = backtest(np.log(Y), {"HAR": HAR((1, 3))}, initial=98).forecasts
    levels = backtest(Y, {"HAR": HAR((1, 3), transform="log")}, initial=98).forecasts
    np.testing.assert_allclose(levels["mean"], np.exp(logs["mean"] + logs["mean_se"] ** 2 / 2))


def test_the_scores_by_hand():
    contest = backtest(
        Y, {"naive": last_value, "AR": jaxfi.Autoregression(1)}, initial=90, window=50, level=80, period=2
    )
    y, rows = Y.to_numpy(), contest.forecasts.query("model == 'AR'")
    scales = [np.abs(y[stop - 48 : stop] - y[stop - 50 : stop - 2]).mean() for stop in range(90, 100)]
    ratios, naive = y[90:] / y[89:-1], contest.table.loc["naive", 1]
    assert naive["mase"] == pytest.approx(np.mean(np.abs(np.diff(y[89:])) / scales))
    assert naive["qlike"] == pytest.approx(np.mean(ratios - np.log(ratios) - 1))
    assert naive[["coverage", "interval_score"]].isna().all()
    scores = [
        high - low + 10 * (low - actual) * (actual < low) + 10 * (actual - high) * (actual > high)
        for actual, low, high in rows[["actual", "lower", "upper"]].to_numpy()
    ]
    assert contest.table.loc["AR", 1]["interval_score"] == pytest.approx(np.mean(scores))
    (ax,) = contest.plot("mase").axes
    assert [line.get_ydata()[0] for line in ax.lines] == contest.table["mase"].tolist()
    plt.close()


# From R's forecast::dm.test.
@pytest.mark.parametrize(
    ("horizon", "loss", "statistic", "pvalue"),
    [
        (1, "mse", -2.4326752205265, 0.0180388653547),
        (1, "mae", -2.4939354067443, 0.0154557749835),
        (3, "mse", -1.605931124046, 0.113628643692),
    ],
)
def test_diebold_and_mariano(horizon, loss, statistic, pvalue):
    t = np.arange(1, 61)
    errors = {"a": np.sin(t / 3) + np.cos(t * t) / 2, "b": 1.2 * np.sin(t / 3 + 1)}
    rows = [
        pd.DataFrame({"model": name, "horizon": horizon, "actual": 0.0, "mean": mean})
        for name, mean in errors.items()
    ]
    contest = BacktestResult(pd.DataFrame(), pd.concat(rows))
    found = contest.compare("a", "b", loss, horizon=horizon)
    assert (found.statistic, found.pvalue) == pytest.approx((statistic, pvalue), rel=1e-9)
    assert contest.compare("a", "b", loss, horizon=horizon, alternative="less").pvalue == pytest.approx(
        pvalue / 2
    )
    for arguments, message in [
        (("a", "c"), "no model 'c'"),
        (("a", "a"), "never differ"),
        (("a", "b", "qlike"), "positive"),
    ]:
        with pytest.raises(InputError, match=message):
            contest.compare(*arguments, horizon=horizon)


def test_each_kind_of_model_sees_only_the_past():
    dam = pd.DataFrame({"dam": 1.0 * (np.arange(100) > 27)}, Y.index)
    models = {
        "auto": jaxfi.AutoARFIMA,
        "function": lambda past, steps: jaxfi.AutoARFIMA(past).fit().get_forecast(steps),
        "dam": {"diff": 0, "exog": dam},
    }
    found = backtest(Y, models, steps=2, initial=97).forecasts.set_index("model").iloc[:, -4:]
    np.testing.assert_allclose(found.loc["auto"], found.loc["function"], 1e-8)
    expected = jaxfi.ARFIMA(Y[:97], exog=dam[:97], diff=0).fit().forecast(2, dam[97:99])
    np.testing.assert_allclose(found.loc["dam", "mean"][:2], expected, 1e-6)
    fitted = jaxfi.AutoARFIMA(Y[:97]).fit()
    once = backtest(Y, {"once": {"auto": True}, "given": fitted}, initial=97, refit=False).forecasts["mean"]
    np.testing.assert_allclose(once[[2, 5]], fitted.append(Y[97:99]).forecast(1).iloc[0], 1e-8)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"auto": True, "p": 1}, "no option 'p'"),
        ({"exog": ["rain"]}, "no column 'rain'"),
        ({"exog": np.ones(5)}, "5 rows"),
        ({"start": {"e": 1}}, "start names 'e'"),
        (HAR, "a dict of options"),
        (HAR(transform="log"), "positive values"),
    ],
)
def test_every_model_is_checked_before_any_runs(model, message):
    with pytest.raises(InputError, match=f"The model 'late'.*{message}"):
        backtest(Y - 900, {"early": lambda *_: pytest.fail("It ran."), "late": model})


def test_a_function_must_give_every_step():
    with pytest.raises(InputError, match="gave 1 values for 2 steps"):
        backtest(Y, {"short": lambda past, steps: past.mean()}, steps=2)


@pytest.mark.slow
def test_seasonal_orders_are_searched():
    y = np.random.default_rng(0).normal(size=200)
    for t in range(4, 200):
        y[t] += 0.7 * y[t - 4]
    y = pd.Series(y, pd.period_range("1970", periods=200, freq="Q"))
    found = jaxfi.select_order(y, 1, 0, max_P=1, max_Q=1, diff=0, fractional=False)
    assert found.table.loc[0, ["p", "P", "Q"]].tolist() == [0, 1, 0]
    alone = jaxfi.ARFIMA(y, seasonal=(1, 0, 0, 4), diff=0, fixed={"d": 0}).fit()
    pd.testing.assert_series_equal(found.best.params, alone.params, atol=1e-4)
    with pytest.raises(InputError, match="period=12"):
        jaxfi.select_order(y.to_numpy(), max_P=1)
