"""Fits that go through the block filter, and all that follows from them, against dense algebra."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import minimize

import jaxfi
from jaxfi import ARFIMA, FGN, Fractional, Model, Params, Tempered, WhiteNoise
from jaxfi.process.solvers import block_solver
from jaxfi.runtime import programs
from tests import dense

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")

N, AHEAD, RNG = 500, 40, np.random.default_rng(0)
TIMES = np.arange(N)
MISSING = ((RNG.random(N) < 0.3) | (abs(TIMES - 300) < 20)) & (TIMES > 0) & (TIMES < N - 1)
BARS = RNG.uniform(0.2, 1.5, N)


def signal_covariance(d, n):
    """Above 1/2 it is that of a path from zero, which a constant in the design makes immaterial."""
    return (
        toeplitz(dense.fractional_acvf(d, n))
        if d < 0.5
        else toeplitz(dense.fractional_acvf(d - 1, n)).cumsum(0).cumsum(1)
    )


def series(d, seed=1):
    signal, noise, errors = np.random.default_rng(seed).standard_normal((3, N))
    y = 3 + np.linalg.cholesky(signal_covariance(d, N)) @ signal + noise + BARS * errors
    return np.where(MISSING, np.nan, y)


def conditioned(values, y, is_level_known):
    """The series without its noise and with it, given the observations: means and variances up to the horizon."""
    seen, n = np.flatnonzero(~MISSING), N + AHEAD
    signal = values["sigma2"] * signal_covariance(values["d"], n)
    whole = signal + values["sigma2.noise"] * np.eye(n)
    inverse = np.linalg.inv(whole[np.ix_(seen, seen)] + np.diag(BARS[seen] ** 2))
    level = values["const"] if is_level_known else inverse.sum(0) @ y[seen] / inverse.sum()
    for cov in (signal, whole):
        weights = cov[:, seen] @ inverse
        rest = 0 if is_level_known else np.outer(1 - weights.sum(1), 1 - weights.sum(1)) / inverse.sum()
        yield level + weights @ (y[seen] - level), cov - weights @ cov[seen] + rest


def dense_loglik(values, y, restricted):
    cov = values[2] * signal_covariance(values[0], N) + np.diag(values[1] + BARS**2)
    factor = np.linalg.cholesky(cov[np.ix_(~MISSING, ~MISSING)])
    triangle = np.linalg.qr(np.linalg.solve(factor, np.c_[np.ones(N), y][~MISSING]), mode="r")
    constant = (len(factor) - restricted) * np.log(2 * np.pi) + restricted * np.log(triangle[0, 0] ** 2)
    return -np.log(np.diag(factor)).sum() - (triangle[1, 1] ** 2 + constant) / 2


@pytest.mark.parametrize(("d", "method"), [(0.9, "reml"), pytest.param(0.3, "exact", marks=slow)])
def test_a_fit_with_error_bars_is_the_dense_maximum(d, method):
    y = series(d)
    result = ARFIMA(y, noise=True, errors=BARS, diff=0).fit(method)
    values, restricted = result.params[["d", "sigma2.noise", "sigma2"]].to_numpy(), method == "reml"
    assert result.converged
    assert result.params["sigma2.errors"] == 1
    assert result.llf == pytest.approx(dense_loglik(values, y, restricted), abs=1e-5)
    steps = 1e-3 * np.eye(3)
    hessian = dense.hessian(lambda point: dense_loglik(point, y, restricted), values, np.diag(steps))
    slopes = [
        (dense_loglik(values + u, y, restricted) - dense_loglik(values - u, y, restricted)) / 2e-3
        for u in steps
    ]
    assert_allclose(np.linalg.solve(hessian, slopes), 0, atol=1e-4)
    assert_allclose(
        result.bse[["d", "sigma2.noise", "sigma2"]],
        np.sqrt(np.diag(np.linalg.inv(-hessian))),
        rtol=1e-3,
    )


@slow
@pytest.mark.parametrize(("d", "method"), [(0.9, "reml"), (0.3, "exact")])
def test_gaps_signals_forecasts_residuals_and_paths_are_the_dense_ones(d, method):
    y = series(d)
    result = ARFIMA(y, noise=True, errors=BARS, diff=0).fit(method)
    (signal, signal_cov), (mean, cov) = conditioned(result.params, y, is_level_known=d < 0.5)
    assert_allclose(result.impute().T, [mean[:N][MISSING], np.diag(cov)[:N][MISSING]], rtol=1e-5)
    assert_allclose(
        result.signal()[["mean", "mean_se"]].T, [signal[:N], np.sqrt(np.diag(signal_cov)[:N])], rtol=1e-5
    )
    forecast = result.get_forecast(AHEAD)
    assert_allclose([forecast.predicted_mean, forecast.se_mean**2], [mean[N:], np.diag(cov)[N:]], rtol=1e-5)

    paths = result.simulate(AHEAD, 20_000, key=0).to_numpy()
    white = np.linalg.solve(np.linalg.cholesky(cov[N:, N:]), paths - mean[N:, None])
    assert_allclose(white @ white.T / 20_000, np.eye(AHEAD), atol=0.04)

    residuals, errors = result.resid.dropna(), result.std_resid.dropna()
    assert len(residuals) == (~MISSING).sum() - (d > 0.5)
    loglik = -np.sum(np.log(2 * np.pi * (residuals / errors) ** 2) + errors**2) / 2
    assert loglik == pytest.approx(result.llf, abs=1e-5)


@slow
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_units_do_not_matter_and_zero_errors_are_none(scale):
    y = series(0.9)
    plain, scaled = (ARFIMA(y * unit, noise=True, errors=BARS * unit).fit("reml") for unit in (1, scale))
    assert_allclose(scaled.params[["d", "sigma2"]] / [1, scale**2], plain.params[["d", "sigma2"]], rtol=1e-5)
    none, zero = (ARFIMA(y * scale, noise=True, errors=errors).fit("reml") for errors in (None, 0 * BARS))
    assert_allclose(zero.bse[["d", "sigma2"]], none.bse[["d", "sigma2"]], rtol=1e-3)
    assert zero.llf == pytest.approx(none.llf, abs=1e-6)


@slow
def test_a_process_with_no_recurrence_takes_error_bars_by_dense_algebra():
    y, seen = series(0.3), np.flatnonzero(~MISSING)
    result = Model(y, FGN(), errors=BARS).fit()
    lags = np.abs(np.subtract.outer(np.arange(N + 3), np.arange(N + 3)))

    def covariance(hurst, sigma2):
        return (
            sigma2 * ((lags + 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + abs(lags - 1) ** (2 * hurst)) / 2
        )

    def misfit(values):
        cov, x = covariance(*values[1:])[np.ix_(seen, seen)] + np.diag(BARS[seen] ** 2), y[seen] - values[0]
        return (np.linalg.slogdet(2 * np.pi * cov)[1] + x @ np.linalg.solve(cov, x)) / 2

    best = minimize(misfit, [3, 0.7, 2], bounds=[(None, None), (0.1, 0.95), (0.1, None)], tol=1e-12)
    assert_allclose(result.params[["const", "hurst", "sigma2"]], best.x, atol=1e-3)
    cov = covariance(*result.params[["hurst", "sigma2"]])
    weights = np.linalg.solve(
        cov[np.ix_(seen, seen)] + np.diag(BARS[seen] ** 2), y[seen] - result.params["const"]
    )
    assert_allclose(result.forecast(3), result.params["const"] + cov[N:, seen] @ weights, rtol=1e-7)
    with pytest.raises(jaxfi.InputError, match=r"O\(n³\).*2,048.*Fractional"):
        Model(RNG.standard_normal(3000), FGN(), errors=1.0).fit()


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({}, "whittle", "errors= needs method="),
        ({"dist": "t"}, "exact", "no volatility or dist"),
        ({"transform": "log"}, "exact", "units"),
    ],
)
def test_what_cannot_weigh_error_bars_refuses_them(options, method, message):
    with pytest.raises(jaxfi.InputError, match=message):
        ARFIMA(np.exp(BARS), errors=BARS, **options).fit(method)


@slow
def test_seasonal_and_whole_differences_with_many_gaps():
    y = np.where(MISSING, np.nan, RNG.standard_normal((N // 4, 4)).cumsum(axis=0).ravel().cumsum())
    result = ARFIMA(y, q=1, seasonal=(0, 1, 0, 4), diff=1, trend="n").fit()
    d, ma, sigma2 = result.params
    loglik, mean, cov = dense.condition(Params(d - 1, [], [ma], sigma2), [1, 4], np.r_[y, np.full(6, np.nan)])
    assert result.llf == pytest.approx(loglik, abs=1e-5)
    assert_allclose(result.impute().T, [mean[:-6], np.diag(cov)[:-6]], rtol=1e-5, atol=1e-5)
    assert_allclose(result.get_forecast(6).se_mean ** 2, np.diag(cov)[-6:], rtol=1e-5)


@slow
def test_the_posterior_from_few_points_is_that_of_quadrature():
    y = series(0.9)
    result = ARFIMA(y, noise=True).fit("bayes", draws=4000, ess=100)
    d, share = np.meshgrid(np.linspace(0.5, 1.45, 20), np.linspace(0.3, 0.98, 18))
    lags = np.flatnonzero(~MISSING)

    def loglik(d, share):
        cov = signal_covariance(d, N)[np.ix_(lags, lags)] + share / (1 - share) * np.eye(len(lags))
        factor = np.linalg.cholesky(cov)
        pivots = np.abs(np.diag(np.linalg.qr(np.linalg.solve(factor, np.c_[np.ones(N), y][lags]), mode="r")))
        return -np.log(np.diag(factor)).sum() - np.log(pivots[0]) - (len(lags) - 1) * np.log(pivots[1])

    logliks = np.vectorize(loglik)(d, share)
    weights = np.exp(logliks - logliks.max())
    mean = np.average(d, weights=weights)
    deviation = np.average((d - mean) ** 2, weights=weights) ** 0.5
    assert 100 <= result.ess < 1000
    assert result.draws["d"].mean() == pytest.approx(mean, abs=0.3 * deviation)
    assert result.bse["d"] == pytest.approx(deviation, rel=0.25)


@slow
def test_a_bootstrap_and_a_profile_keep_the_error_bars():
    result = ARFIMA(series(0.3), noise=True, errors=BARS, diff=0).fit()
    assert result.profile([result.params["d"]]).iloc[0] == pytest.approx(result.llf, abs=1e-5)
    draws = result.bootstrap(24, key=0).draws
    total = draws["sigma2"] + draws["sigma2.noise"]
    assert total.mean() == pytest.approx(result.params["sigma2"] + result.params["sigma2.noise"], abs=0.25)


@slow
@pytest.mark.optimised
def test_no_limit_on_gaps_in_fits_automatic_forecasts_and_breaks():
    n = 8000
    y = dense.simulated(Params(0.25), n, seed=3) + 2 * (np.arange(n) >= 5000)
    y[1:-1][np.random.default_rng(4).random(n - 2) < 0.5] = np.nan
    assert np.isnan(y).sum() > jaxfi.limits.MOST_GAPS
    found = jaxfi.find_breaks(y, max_breaks=1, draws=100)
    assert found.dates[0] == pytest.approx(5000, abs=20)
    level = y - 2 * (np.arange(n) >= 5000)
    result = ARFIMA(level).fit()
    assert result.params["d"] == pytest.approx(0.25, abs=3 * result.bse["d"])
    assert len(result.impute()) == np.isnan(y).sum()
    automatic, exact = jaxfi.AutoARFIMA(level).fit().get_forecast(3), result.get_forecast(3)
    assert_allclose(automatic.predicted_mean, exact.predicted_mean, atol=0.1)
    assert_allclose(automatic.se_mean, exact.se_mean, rtol=0.1)


LONG = dense.drawn(dense.fractional_acvf(0.3, 1100), seed=5) + RNG.standard_normal(1100) / 2


@slow
@pytest.mark.parametrize(
    ("family", "model", "options"),
    [
        (Fractional() + WhiteNoise(), {"diff": 0}, {"method": "whittle"}),
        (Fractional() + WhiteNoise(), {"diff": 0, "trend": "mean"}, {"cov_type": "robust"}),
        (Tempered(), {"fixed": {"tempering": 0.01}}, {"method": "css"}),
        (Tempered(), {"fixed": {"tempering": 0.01}, "volatility": jaxfi.ARCH(1)}, {}),
    ],
)
def test_a_long_series_gets_what_levinsons_recursion_gives(family, model, options, monkeypatch):
    def figures():
        programs._programs.clear()
        result = Model(LONG, family, **model).fit(**options)
        forecast = result.get_forecast(3)
        return np.r_[
            result.params, result.bse, result.llf, result.resid, forecast.predicted_mean, forecast.se_mean
        ]

    monkeypatch.setenv("JAXFI_CACHE_DIR", "")
    by_blocks = figures()
    monkeypatch.setattr(block_solver, "_LONGEST_FOR_LEVINSON", 10**6)
    assert_allclose(by_blocks, figures(), rtol=1e-3, atol=1e-4)
    programs._programs.clear()


@slow
def test_estimate_takes_a_batch_of_traced_masks():
    panel, masks = LONG[:600].reshape(2, 300), np.array([~MISSING[:300], ~MISSING[200:]])
    masks[:, [0, -1]] = True
    with jax.enable_x64(True):
        found = jax.jit(lambda mask: jaxfi.estimate(panel, mask=mask))(masks)
    many = jaxfi.fit_many(np.where(masks, panel, np.nan), diff=0)
    assert_allclose(found.params.d, many.params["d"], atol=1e-5)
