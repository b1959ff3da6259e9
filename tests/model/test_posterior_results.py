"""What users do with a posterior: read it, forecast, simulate, batch, save and plot."""

import json
import pickle
import zipfile

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import jaxfi
from tests.dense import simulated

Y = pd.Series(simulated(jaxfi.Params(0.4), 80) + 0.05 * np.arange(80), name=r"$\bad$")
MODEL = jaxfi.ARFIMA(Y, trend="ct")


@pytest.fixture(scope="module")
def result():
    return MODEL.fit("bayes")


def test_the_figures_are_those_of_the_draws(result):
    draws = result.draws[["d", "sigma2"]]
    assert result.draws.shape == (2000, 4)
    np.testing.assert_allclose(result.params[2:], draws.median())
    np.testing.assert_allclose(result.cov_params().iloc[2:, 2:], draws.cov())
    np.testing.assert_allclose(result.conf_int(0.1)[2:], draws.quantile([0.05, 0.95]).T)
    assert result.pvalues["trend"] == pytest.approx(2 * (result.draws["trend"] < 0).mean(), abs=0.003)
    assert result.impulse_responses(1)[1] == pytest.approx(result.params["d"])
    assert "median" in str(result.summary())


def test_the_same_key_gives_the_same_numbers(result):
    assert result.draws.equals(MODEL.fit("bayes", key=jax.random.key(0)).draws)
    assert not result.draws.equals(MODEL.fit("bayes", key=1).draws)


def test_forecasts_and_paths_carry_the_parameters_uncertainty(result):
    forecast, paths = result.get_forecast(30), result.simulate(30, 10_000, key=0)
    assert forecast.se_mean.iloc[-1] > 1.1 * MODEL.fit("reml").get_forecast(30).se_mean.iloc[-1]
    np.testing.assert_allclose(paths.std(axis=1), forecast.se_mean, rtol=0.04)
    lower, upper = forecast.conf_int(0.1).to_numpy().T[..., None]
    np.testing.assert_allclose([(paths < lower).mean(axis=1), (paths > upper).mean(axis=1)], 0.05, atol=0.01)


@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_a_panel_has_the_single_fits_and_keeps_few_draws(result):
    many = jaxfi.fit_many({"a": Y, "b": Y[:70] * 2, "c": Y * 0}, method="bayes", trend="ct")
    np.testing.assert_allclose(many.params.loc["a"], result.params)
    np.testing.assert_allclose(many.conf_int()["d"].loc["a"], result.conf_int().loc["d"])
    np.testing.assert_allclose(many["a"].draws, result.draws)
    np.testing.assert_allclose(many.forecast(2, [95]).iloc[:2, 2:], result.get_forecast(2).summary_frame())
    assert many.ess.isna().tolist() == [False, False, True]
    assert len(pickle.dumps(many)) < 3 * result.draws.memory_usage().sum() / 2


@pytest.mark.slow
def test_backtests_and_studies_use_its_intervals():
    options = {"method": "bayes", "trend": "ct"}
    contest = jaxfi.backtest(Y, {"bayes": options}, initial=78)
    forecast = jaxfi.ARFIMA(Y[:78], trend="ct").fit("bayes").get_forecast().summary_frame()
    np.testing.assert_allclose(
        contest.forecasts.loc[0, ["mean", "mean_se", "lower", "upper"]].astype(float), forecast.iloc[0]
    )
    study = jaxfi.monte_carlo(0, jaxfi.Params(0.5), 80, {"bayes": options}, replications=100)
    assert 0.88 < study.table.set_index("parameter").loc["d", "coverage"] <= 1


def test_a_rolling_window_moves_the_trend_of_every_draw():
    fitted = jaxfi.ARFIMA(Y[:60], trend="ct", fixed={"d": 0}).fit("bayes")
    forecasts = jaxfi.backtest(Y, {"line": fitted}, initial=70, window=20, stride=9).forecasts
    np.testing.assert_allclose(forecasts["mean"], fitted.forecast(20)[forecasts["time"]])


def test_it_is_saved_whole_but_for_the_prior(tmp_path):
    result = MODEL.fit("bayes", draws=1000, key=7, prior=lambda params: -(params.d**2))
    result.save(tmp_path / "posterior.jaxfi")
    loaded = jaxfi.load(tmp_path / "posterior.jaxfi")
    assert loaded.draws.equals(result.draws)
    assert str(loaded.summary()) == str(result.summary())
    assert loaded.get_forecast(3).conf_int().equals(result.get_forecast(3).conf_int())
    assert json.loads(zipfile.ZipFile(tmp_path / "posterior.jaxfi").read("jaxfi.json"))["version"] == 2
    assert pickle.loads(pickle.dumps(result)).draws.equals(result.draws)
    assert result.append([5.0], refit=True).nobs == 81
    with pytest.raises(jaxfi.InputError, match="does not hold the prior"):
        loaded.append([5.0], refit=True)


def test_a_low_effective_size_is_a_warning():
    with pytest.warns(jaxfi.JaxfiWarning, match="effective sample size is only 100.*draws="):
        MODEL.fit("bayes", draws=100)


def test_a_posterior_that_presses_on_its_limit_names_the_remedy():
    with pytest.warns(jaxfi.JaxfiWarning, match="trend='ct'"):
        jaxfi.ARFIMA(simulated(jaxfi.Params(2.0), 80)).fit("bayes")


def test_the_plot_marks_each_median(result):
    figure = result.plot_posterior()
    figure.canvas.draw()
    assert [ax.lines[0].get_xdata()[0] for ax in figure.axes] == result.params[result.bse.notna()].tolist()
    pyplot.close(figure)


@pytest.mark.filterwarnings("ignore::FutureWarning:arviz")
def test_arviz_gets_the_draws(result):
    arviz = pytest.importorskip("arviz")
    data = result.to_arviz()
    np.testing.assert_array_equal(data.posterior["d"], result.draws[["d"]].T)
    assert float(arviz.ess(data)["d"]) > 1000


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda result: MODEL.fit("bayes", prior={"d": 0}), "prior must be a function"),
        (lambda result: MODEL.fit("bayes", prior=lambda params: -jnp.inf), "prior is zero"),
        (lambda result: MODEL.fit("bayes", prior=lambda params: params.sigma2), "NaN.*sigma2"),
        (lambda result: MODEL.fit("bayes", prior=lambda params: params["trend"]), "may use d, not 'trend'"),
        (lambda result: MODEL.fit("bayes", prior=lambda params: jnp.zeros(2)), "one log density"),
        (lambda result: MODEL.fit("bayes", draws=5), "at least 100"),
        (lambda result: jaxfi.ARFIMA(Y, p=16).fit("bayes"), "at most 16"),
        (lambda result: MODEL.fit("bayes", key="a"), "key"),
        (lambda result: MODEL.fit("reml", draws=500), "belong to method='bayes'"),
        (lambda result: MODEL.fit("reml").draws, "no posterior"),
        (lambda result: result.bootstrap(), "no bootstrap"),
        (lambda result: result.conf_int(1e-6), "at least 0.001"),
        (lambda result: result.plot_posterior(["nu"]), "have a posterior"),
        (lambda result: jaxfi.estimate(Y.to_numpy(), method="bayes"), "jaxfi.ARFIMA"),
    ],
)
def test_bad_requests(result, call, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        call(result)
