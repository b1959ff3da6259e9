import json
import warnings
from pathlib import Path

import jax
import numpy as np
import optax
import pandas as pd
import pytest
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import jaxfi
from tests.dense import condition, simulated

FITS = json.loads((Path(__file__).parents[1] / "reference" / "real_fits.json").read_text())
TWINS = {("nile_min", 1): 0.406, ("cpi_food_nsa_1947_1978", 1): 0.248}
NOISE = simulated(jaxfi.Params(0.3), 300)
ARMA = simulated(jaxfi.Params(0.1, [-0.7], [0.3], 2.0), 300, seed=1) + 10


def quick_or_slow(case):
    quick = case["data"] in ("nile_min", "varve", "cet_tmpyr") or (case["data"], case["p"]) == ("campito", 0)
    return pytest.param(case, id=f"{case['data']}-{case['p']}", marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize("case", [quick_or_slow(case) for case in FITS])
def test_real_series_reach_the_best_known_mode(case, real_series):
    y = real_series(case["data"]).to_numpy(float)
    y = {"none": lambda y: y, "log": np.log, "diff": np.diff}[case["transform"]](y)
    result = jaxfi.ARFIMA(y, p=case["p"], q=case["q"], diff=0).fit()
    assert result.converged
    assert result.modes["llf"].max() > case["llf"] - 0.01
    if twin := TWINS.get((case["data"], case["p"])):
        assert result.params["d"] == pytest.approx(twin, abs=1e-3)
        assert any("twin" in note for note in result.notes)
    else:
        assert result.params.to_dict() == pytest.approx(case["params"], rel=1e-4)
        assert result.bse.to_dict() == pytest.approx(case["bse"], rel=1e-4)


def test_the_niles_mode_on_the_unit_circle_is_found(real_series):
    modes = jaxfi.ARFIMA(real_series("nile_min"), p=1, q=1).fit().modes
    assert modes["llf"].round(2).tolist()[:3] == [-3756.39, -3756.74, -3757.03]


def test_campito_matches_stata(real_series):
    result = jaxfi.ARFIMA(real_series("campito"), diff=0).fit()
    np.testing.assert_allclose(result.params, [44.01432, 0.4468887, 63.92927], rtol=1e-6)
    np.testing.assert_allclose(result.bse, [9.174317, 0.0103497, 1.229754], rtol=1e-5)
    assert result.llf == pytest.approx(-18907.279, abs=1e-3)


def test_the_estimate_is_a_maximum_of_the_dense_likelihood_with_its_curvature():
    result = jaxfi.ARFIMA(ARMA, p=1, q=1).fit()

    def dense(values):
        const, d, ar, ma, sigma2 = values
        return condition(jaxfi.Params(d, [ar], [ma], sigma2), [], ARMA, const)[0]

    estimate = result.params.to_numpy()
    assert result.llf == pytest.approx(dense(estimate), abs=1e-8)
    assert np.abs(approx_fprime(estimate, dense, centered=True) * result.bse).max() < 1e-4
    cov = np.linalg.inv(-approx_hess(estimate, dense, epsilon=1e-4))
    scale = np.outer(result.bse, result.bse)
    np.testing.assert_allclose(result.cov_params() / scale, cov / scale, atol=1e-3)
    assert result.aic == pytest.approx(10 - 2 * result.llf)
    assert result.aicc == pytest.approx(result.aic + 60 / 294)
    assert result.bic == pytest.approx(5 * np.log(300) - 2 * result.llf)
    assert result.hqic == pytest.approx(10 * np.log(np.log(300)) - 2 * result.llf)
    np.testing.assert_allclose(result.conf_int()[1], result.params + 1.959964 * result.bse, rtol=1e-6)


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e9), (-1, 0)])
def test_units_do_not_change_d(scale, shift):
    plain, changed = (jaxfi.ARFIMA(y, p=1, q=1).fit() for y in (ARMA, ARMA * scale + shift))
    assert changed.params["d"] == pytest.approx(plain.params["d"], abs=1e-5)
    assert changed.llf == pytest.approx(plain.llf - 300 * np.log(abs(scale)), abs=1e-4)


@pytest.mark.parametrize(("d", "diff"), [(-0.3, 0), (0.3, 0), (0.75, 1), (1.0, 1), (1.3, 1), (2.0, 2)])
def test_auto_differencing_reports_the_total_d(d, diff):
    result = jaxfi.ARFIMA(simulated(jaxfi.Params(d), 500)).fit()
    assert (result.diff, result.nobs) == (diff, 500 - diff)
    assert result.params["d"] == pytest.approx(d, abs=0.1)
    assert result.params.index[0] == ("drift" if diff else "const")


def test_an_undifferenced_random_walk_warns():
    with pytest.warns(jaxfi.JaxfiWarning, match="nonstationary.*diff=1") as caught:
        jaxfi.ARFIMA(NOISE.cumsum(), diff=0).fit()
    assert caught[0].filename == __file__


def test_a_boundary_is_said_and_gets_no_standard_error():
    with pytest.warns(jaxfi.JaxfiWarning, match="boundary.*: d"):
        result = jaxfi.ARFIMA(np.diff(NOISE, 2)).fit()
    assert result.params["d"] == pytest.approx(-1, abs=1e-4)
    assert np.isnan(result.pvalues["d"])
    assert "boundary" in str(result.summary())


def test_rivals_and_cancelling_roots_are_in_the_summary(real_series):
    model = jaxfi.ARFIMA(real_series("nile_min"), p=1, q=1)
    result = model.fit()
    text = " ".join(str(result.summary()).split())
    assert all(words in text for words in ("nearly cancel", "rival mode at d = -0.629", "method='mpl'"))
    low, high = result.profile_interval()
    assert low < -0.629 < 0.365 < high
    assert model.fit(start=result.modes.iloc[0]).params["d"] == pytest.approx(-0.6289, abs=1e-3)


@pytest.mark.parametrize("optimizer", [optax.lbfgs(), optax.adam(0.05)], ids=["lbfgs", "adam"])
@pytest.mark.parametrize("order", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_optax_optimisers_reach_the_same_maximum(optimizer, order):
    model = jaxfi.ARFIMA(ARMA, p=order, q=order)
    result = model.fit(optimizer=optimizer)
    assert result.converged
    np.testing.assert_allclose(result.params, model.fit().params, atol=1e-3)


def test_a_failure_to_converge_is_said():
    with pytest.warns(jaxfi.JaxfiWarning, match="did not converge"):
        result = jaxfi.ARFIMA(NOISE, diff=0).fit(optimizer=optax.scale(np.nan), start={"d": 0.0})
    assert not result.converged
    assert "NO" in str(result.summary())


def test_the_sample_mean_and_a_known_mean():
    by_mean, known = (
        jaxfi.ARFIMA(NOISE, trend="mean").fit(),
        jaxfi.ARFIMA(NOISE - NOISE.mean(), trend="n").fit(),
    )
    assert by_mean.params["const"] == pytest.approx(NOISE.mean())
    np.testing.assert_allclose(by_mean.params[1:], known.params, rtol=1e-6)
    with jax.enable_x64(True):
        gamma = np.asarray(jaxfi.acvf(by_mean.process, 300))
    lags = np.abs(np.subtract.outer(np.arange(300), np.arange(300)))
    assert by_mean.bse["const"] ** 2 == pytest.approx(gamma[lags].mean())


@pytest.mark.parametrize(
    "convert",
    [list, np.int32, np.float32, jax.numpy.asarray, lambda y: pd.Series(y, dtype="Int64"), pd.DataFrame],
)
def test_common_containers_just_work(convert):
    counts = np.round(100 * NOISE)
    assert jaxfi.ARFIMA(convert(counts)).fit().params.equals(jaxfi.ARFIMA(counts).fit().params)


def test_polars_input():
    polars = pytest.importorskip("polars")
    expected = jaxfi.ARFIMA(NOISE).fit().params
    assert jaxfi.ARFIMA(polars.Series("x", NOISE)).fit().params.equals(expected)
    many = jaxfi.fit_many(polars.DataFrame({"unique_id": ["a"] * 300, "ds": range(300), "y": NOISE}))
    np.testing.assert_allclose(many.params.loc["a"], expected)


def test_fitting_leaves_global_settings_and_the_data_alone():
    before, y = dict(jax.config.values), NOISE.copy()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = jaxfi.ARFIMA(y).fit()
    assert dict(jax.config.values) == before
    assert jax.numpy.ones(1).dtype == np.float32
    assert result.params.dtype == np.float64
    assert np.array_equal(y, NOISE)


def test_names_stay_text_in_the_summary():
    summary = jaxfi.ARFIMA(pd.Series(NOISE, name="<script>\x1b[2J")).fit().summary()
    assert "&lt;script&gt;" in summary._repr_html_()
    assert "<script>" not in summary._repr_html_()
    assert "\x1b" not in str(summary)
    assert max(map(len, str(summary).splitlines())) <= 80


@pytest.mark.slow
def test_a_high_root_does_not_hide_a_nonstationary_d():
    def wrong(d, ar, **options):
        many = jaxfi.fit_many(simulated(jaxfi.Params(d, [ar]), 500, 300), p=1, **options)
        return ((many.params["d"] - d).abs() > 0.35).mean()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
        assert wrong(0.8, 0.4) < wrong(0.8, 0.4, diff=1) + 0.08
        assert wrong(-0.3, 0.9) < 0.05
