import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from statsforecast import StatsForecast
from statsforecast.models import AutoETS, Naive
from statsforecast.utils import ConformalIntervals

import jaxfi
from jaxfi.integrations.statsforecast import ARFIMA, AutoARFIMA

NILE = jaxfi.datasets.load("nile_flow")
SERIES = {"a": NILE.to_numpy(), "b": NILE.to_numpy()[::-1] / 10}
TABLE = pd.concat(
    [pd.DataFrame({"unique_id": name, "ds": NILE.index, "y": y}) for name, y in SERIES.items()],
    ignore_index=True,
)


def runner(*models, **options):
    return StatsForecast(list(models) or [ARFIMA(diff=0)], freq="YS", **options)


def direct(y, **options):
    return jaxfi.ARFIMA(y, diff=0, **options).fit()


def test_forecasts_intervals_and_fitted_values_are_jaxfis_own():
    sf = runner(ARFIMA(diff=0), Naive())
    found = sf.forecast(df=TABLE, h=4, level=[95, 80], fitted=True).set_index("unique_id")
    fitted = sf.forecast_fitted_values().set_index("unique_id")
    assert list(found)[1:6] == ["ARFIMA", "ARFIMA-lo-95", "ARFIMA-lo-80", "ARFIMA-hi-80", "ARFIMA-hi-95"]
    for name, y in SERIES.items():
        result = direct(y)
        expected = result.get_forecast(4).summary_frame(0.2).drop(columns="mean_se")
        np.testing.assert_allclose(found.loc[name, ["ARFIMA", "ARFIMA-lo-80", "ARFIMA-hi-80"]], expected)
        np.testing.assert_allclose(fitted.loc[name, "ARFIMA"], result.fittedvalues)
        outside = y > fitted.loc[name, "ARFIMA-hi-80"].to_numpy()
        np.testing.assert_array_equal(outside, result.std_resid > 1.2815515655)


def test_fit_then_predict_equals_forecast_also_after_saving(tmp_path):
    sf = runner(ARFIMA(diff=0, alias="long")).fit(TABLE)
    assert sf.fitted_[0, 0].model_.params["d"] == direct(SERIES["a"]).params["d"]
    sf.save(tmp_path / "models.pkl")
    predicted = StatsForecast.load(tmp_path / "models.pkl").predict(h=3, level=[90])
    pd.testing.assert_frame_equal(predicted, sf.forecast(df=TABLE, h=3, level=[90]))
    assert "long-hi-90" in predicted


def test_fitted_values_keep_their_places_after_differencing():
    fitted = ARFIMA(diff=1).fit(SERIES["a"].cumsum()).predict_in_sample()["fitted"]
    assert np.isnan(fitted).tolist() == [True] + [False] * 99


@pytest.mark.parametrize("refit", [True, False])
def test_cross_validation(refit):
    found = runner().cross_validation(df=TABLE, h=2, step_size=2, n_windows=2, level=[90], refit=refit)
    y = SERIES["b"]
    last = direct(y[:-2]) if refit else direct(y[:-4]).apply(y[:-2])
    np.testing.assert_allclose(found["ARFIMA"].iloc[-2:], last.forecast(2))
    np.testing.assert_allclose(found["ARFIMA-lo-90"].iloc[-2:], last.get_forecast(2).conf_int(0.1)["lower"])


def test_regressors():
    x = np.random.default_rng(0).normal(size=100)
    table = TABLE[:100].assign(x=x, y=SERIES["a"] + 300 * x)
    found = runner().forecast(df=table[:97], h=3, X_df=table[97:].drop(columns="y"))
    expected = direct(table["y"][:97], exog=x[:97]).forecast(3, x[97:])
    np.testing.assert_allclose(found["ARFIMA"], expected)


def test_conformal_intervals_replace_the_models_own():
    own = runner().forecast(df=TABLE, h=2, level=[80])
    conformal = runner().forecast(df=TABLE, h=2, level=[80], prediction_intervals=ConformalIntervals(2, 2))
    np.testing.assert_allclose(conformal["ARFIMA"], own["ARFIMA"])
    assert (conformal["ARFIMA-hi-80"] > conformal["ARFIMA"]).all()
    assert not np.allclose(conformal["ARFIMA-hi-80"], own["ARFIMA-hi-80"])


def test_a_series_that_cannot_be_fitted_raises_or_falls_back():
    constant = TABLE[:100].assign(y=5.0)
    with pytest.raises(jaxfi.InputError, match="constant"):
        runner().forecast(df=constant, h=1)
    assert runner(fallback_model=Naive()).forecast(df=constant, h=1)["ARFIMA"].tolist() == [5.0]


def test_mistakes_are_named():
    with pytest.raises(jaxfi.InputError, match="no option 'season_length'"):
        ARFIMA(season_length=12)
    with pytest.raises(jaxfi.InputError, match="Call fit first"):
        ARFIMA().predict(1)


@pytest.mark.parametrize("fallback", [Naive(), AutoETS(model="ANN")])
@pytest.mark.parametrize("short", ["0", "z"])
def test_a_fallback_keeps_every_interval_in_its_column(fallback, short):
    table = pd.concat([TABLE, TABLE[:20].assign(unique_id=short, y=np.r_[np.arange(19.0) % 3, 1])])
    sf = runner(ARFIMA(p=[16], diff=0, search="single"), fallback_model=fallback)
    names = ["ARFIMA-lo-97.5", "ARFIMA-lo-80", "ARFIMA", "ARFIMA-hi-80", "ARFIMA-hi-97.5"]
    for found in (sf.forecast(df=table, h=1, level=[80, 97.5]), sf.fit(table).predict(1, level=[80, 97.5])):
        assert (np.diff(found[names]) > 0).all()


def test_paths_are_jaxfis_own():
    found = runner().simulate(df=TABLE[:100], h=2, n_paths=3, seed=1)
    assert len(found) == 6
    assert np.array_equal(
        ARFIMA(diff=0).simulate(2, 3, SERIES["a"], seed=1), direct(SERIES["a"]).simulate(2, 3, key=1).T
    )


@pytest.mark.slow
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_two_jobs_work_or_refuse_at_once(start, tmp_path):
    script = tmp_path / "jobs.py"
    script.write_text(f"""
import multiprocessing, numpy as np, pandas as pd, jaxfi
from statsforecast import StatsForecast
from statsforecast.models import Naive
from jaxfi.integrations.statsforecast import ARFIMA
if __name__ == "__main__":
    multiprocessing.set_start_method({start!r})
    table = pd.DataFrame(dict(unique_id=np.repeat([1, 2], 80), ds=np.arange(160) % 80, y=np.sin(np.arange(160) ** 2)))
    one, two = (StatsForecast([ARFIMA(diff=0)], 1, jobs, fallback_model=Naive()) for jobs in (1, 2))
    expected = one.forecast(df=table, h=1)
    for work in (lambda: two.forecast(df=table, h=1), lambda: two.fit_predict(df=table, h=1)):
        try:
            print(np.allclose(work(), expected))
        except jaxfi.InputError as error:
            print("n_jobs=1" in str(error) and "refused")
""")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert done.stdout.split() == ["refused" if start == "fork" else "True"] * 2, done.stderr[-1500:]


@pytest.mark.slow
def test_the_average_over_models_is_jaxfis_own():
    sf = runner(AutoARFIMA(1, transform="log"))
    found = sf.forecast(df=TABLE, h=3, level=[80], fitted=True).query("unique_id == 'b'")
    result = jaxfi.AutoARFIMA(SERIES["b"], 1, transform="log").fit()
    expected = result.get_forecast(3).summary_frame(0.2)[["mean", "mean_ci_lower", "mean_ci_upper"]]
    np.testing.assert_allclose(found.iloc[:, 2:], expected)
    fitted = sf.forecast_fitted_values().query("unique_id == 'b'")
    np.testing.assert_allclose(fitted["AutoARFIMA"], result.fittedvalues)
    assert 0.7 < fitted["y"].between(fitted["AutoARFIMA-lo-80"], fitted["AutoARFIMA-hi-80"]).mean() < 0.9
    np.testing.assert_allclose(sf.fit(TABLE).predict(3)["AutoARFIMA"][3:], expected["mean"])
