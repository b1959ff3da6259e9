"""A mean that is not linear in its parameters."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.special import expit

import jaxfi
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
N, TRUTH = 120, {"rise": 8.0, "middle": 55.0, "width": 7.0}
TIMES, ONES = np.arange(1.0, N + 4), np.ones((N + 3, 1))


def rising(values, t):
    return values["rise"] * jax.nn.sigmoid((t - values["middle"]) / values["width"])


LOGISTIC = jaxfi.Curve(rising, {"rise": 1.0, "middle": 40.0, "width": jaxfi.Parameter(15.0, low=0.0)})


def curve(rise, middle, width, times=TIMES):
    return rise * expit((times - middle) / width)


Y = 2 + curve(**TRUTH)[:N] + dense.drawn(dense.fractional_acvf(0.25, N))
GAPPY = np.where(np.isin(np.arange(N), [3, 60, 61]), np.nan, Y)


def by_dense_algebra(point, y=GAPPY):
    return dense.regression(
        dense.fractional_acvf(point[3], N + 3), np.r_[y, [np.nan] * 3] - curve(*point[:3]), ONES
    )


@pytest.fixture(scope="module")
def fitted():
    return jaxfi.ARFIMA(GAPPY, mean=LOGISTIC).fit()


def test_the_fit_is_the_maximum_of_the_dense_likelihood(fitted):
    point, names = fitted.params.to_numpy()[1:5], ["const", *TRUTH, "d", "sigma2"]
    best = minimize(lambda at: -by_dense_algebra(at).loglik, [8, 55, 7, 0.2], method="Nelder-Mead", tol=1e-9)
    assert (list(fitted.params.index), fitted.converged) == (names, True)
    assert (np.abs(point - best.x) < 1e-3 * fitted.bse[1:5]).all()
    expected = by_dense_algebra(point)
    assert_allclose([fitted.llf, -best.fun], expected.loglik, 1e-8)
    missing = np.isnan(np.r_[GAPPY, [np.nan] * 3])
    assert_allclose(
        np.r_[fitted.impute()["mean"], fitted.forecast(3)],
        expected.missing_mean + curve(*point[:3])[missing],
        1e-6,
    )


def test_standard_errors_are_those_of_the_information_matrix():
    result = jaxfi.ARFIMA(Y, mean=LOGISTIC, fixed={"d": 0.25}).fit()
    point = result.params.to_numpy()[1:4]
    slopes = [(curve(*point + step) - curve(*point - step))[:N] / 2e-5 for step in 1e-5 * np.eye(3)]
    design, sigma = (
        np.column_stack([ONES[:N], *slopes]),
        result.params["sigma2"] * toeplitz(dense.fractional_acvf(0.25, N)),
    )
    assert_allclose(
        result.cov_params().iloc[:4, :4], np.linalg.inv(design.T @ np.linalg.solve(sigma, design)), 1e-3
    )


@pytest.mark.parametrize(
    ("model", "method"),
    [({}, "reml"), ({}, "whittle"), ({"diff": 1}, "exact"), ({"volatility": jaxfi.ARCH(1)}, "exact")],
)
def test_a_linear_curve_is_a_regression(model, method):
    wave = jaxfi.Curve(lambda values, t: values["x1"] * jnp.sin(t / 9), {"x1": 0.0})
    found = jaxfi.ARFIMA(Y, mean=wave, **model).fit(method)
    expected = jaxfi.ARFIMA(Y, exog=np.sin(TIMES[:N] / 9), **model).fit(method)
    assert_allclose([*found.params, found.llf], [*expected.params, expected.llf], 1e-4, 1e-6)
    assert_allclose(found.bse, expected.bse, 1e-3)
    assert_allclose(found.forecast(3), expected.forecast(3, np.sin(TIMES[N:] / 9)), 1e-5)


def test_a_limit_is_kept_and_reported():
    narrow = jaxfi.Curve(rising, {"rise": jaxfi.Parameter(1.0, 0, 6), "middle": 40.0, "width": 15.0})
    with pytest.warns(jaxfi.JaxfiWarning, match="On the boundary.*rise"):
        result = jaxfi.ARFIMA(Y, mean=narrow, diff=0).fit()
    held = jaxfi.ARFIMA(Y, mean=LOGISTIC, diff=0, fixed={"rise": 6}).fit()
    assert_allclose([*result.params, result.llf], [*held.params, held.llf], 1e-4)
    assert np.isnan(result.bse["rise"])


def test_time_counts_rows_in_panels_slices_files_and_backtests(tmp_path):
    late = np.where(TIMES[:N] > 19, Y, np.nan)
    shifted = jaxfi.Curve(lambda values, t: rising(values, t + 19), dict(LOGISTIC.parameters))
    expected = jaxfi.ARFIMA(Y[19:-1], mean=shifted, diff=0).fit()
    many = jaxfi.fit_many(np.array([late, np.zeros(N), Y])[:, :-1], mean=LOGISTIC, diff=0)
    assert_allclose(many.params.iloc[0], expected.params, 1e-4)
    assert many.converged.tolist() == [True, False, True]
    many[0].save(tmp_path / "late.jaxfi")
    loaded = jaxfi.load(tmp_path / "late.jaxfi", mean=LOGISTIC)
    contest = jaxfi.backtest(
        Y, {"refit": {"mean": LOGISTIC, "diff": 0}, "given": loaded}, initial=N - 1, window=100
    )
    refitted = many[2].apply(many[2].model.endog[19:], refit=True)
    applied = loaded.apply(loaded.model.endog)
    found = (
        many.forecast()["mean"][0],
        *contest.forecasts["mean"],
        *(one.forecast().item() for one in (loaded, refitted, applied)),
    )
    assert_allclose(found, expected.forecast().item(), 1e-5)
    with pytest.raises(jaxfi.InputError, match="begin at different times"):
        jaxfi.fit_many({"a": loaded.model.endog, "b": many[2].model.endog}, mean=LOGISTIC, shared=["middle"])


def test_a_saved_curve_is_checked(fitted, tmp_path):
    fitted.save(path := tmp_path / "curve.jaxfi")
    assert_allclose(jaxfi.load(path, mean=LOGISTIC).forecast(3), fitted.forecast(3), 1e-12)
    with pytest.raises(jaxfi.InputError, match="mean=curve"):
        jaxfi.load(path)
    with pytest.raises(jaxfi.InputError, match="other code"):
        jaxfi.load(path, mean=jaxfi.Curve(lambda values, t: rising(values, t - 1), TRUTH))


def fit(function, **parameters):
    return jaxfi.ARFIMA(Y, mean=jaxfi.Curve(function, parameters)).fit()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: fit(lambda v, t: np.exp(v["a"] * t), a=0.0), "cannot trace"),
        (lambda: fit(lambda v, t: v["a"] * t / t.max(), a=0.0), "could not be forecast"),
        (lambda: fit(rising, rise=1.0, middle=1990.0, width=2.0), "does not change with rise.*no date"),
        (lambda: fit(lambda v, t: v["a"] + v["b"] * t, a=1.0, b=1.0), "only sets its level.*trend='n'"),
        (
            lambda: fit(lambda v, t: v["a"] * v["b"] * t, a=1.0, b=1.0),
            "cannot tell the curve's parameters apart",
        ),
        (lambda: fit(lambda v, t: jnp.log(v["a"] - t), a=50.0), "not finite at every time for a=50"),
        (lambda: fit(lambda v, t: v["d"] * t, d=1.0), "called 'd'"),
        (lambda: jaxfi.ARFIMA(Y, mean=rising), "must be a jaxfi.Curve"),
    ],
)
def test_a_mistake_is_named(attempt, message):
    with pytest.raises(jaxfi.InputError, match=message):
        attempt()


@pytest.mark.slow
@pytest.mark.optimised
def test_intervals_for_a_logistic_mean_cover():
    n, truth = 500, {"rise": 8.0, "middle": 230.0, "width": 30.0}
    panel = curve(**truth, times=np.arange(1.0, n + 1)) + dense.drawn(dense.fractional_acvf(0.3, n), 1000)
    starts = {"rise": 1.0, "middle": 250.0, "width": jaxfi.Parameter(50.0, low=0.0)}
    many = jaxfi.fit_many(panel, method="reml", mean=jaxfi.Curve(rising, starts))
    assert many.converged.all()
    for name, value in (truth | {"d": 0.3}).items():
        lower, upper = many.conf_int()[name].to_numpy().T
        assert 0.92 <= np.mean((lower < value) & (value < upper)) <= 0.98, name


@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_a_panel_in_which_every_series_has_an_outlier_gets_its_curves():
    wave = jaxfi.Curve(lambda values, t: values["size"] * jnp.sin(t / 9), {"size": 1.0})
    y = np.random.default_rng(0).normal(size=(2, 100))
    y[:, 40] = 200
    found, fixed = (jaxfi.fit_many(y, mean=wave, diff=diff).params for diff in ("auto", 0))
    np.testing.assert_allclose(found, fixed)
