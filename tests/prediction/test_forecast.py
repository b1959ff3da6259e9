import jax
import numpy as np
import pytest

import jaxfi
from jaxfi import Params, VolatilityParams
from jaxfi.prediction.conditioning import History, fill_gaps
from jaxfi.prediction.forecast import forecast_moments, future_paths
from jaxfi.process.base import as_arrays
from tests.oracles import (
    assert_close,
    conditional_normal,
    dense_covariance,
    loadings_of_levels,
    looped_arch,
    next_variance,
    series,
    unit_factor,
)

pytestmark = pytest.mark.usefixtures("x64")
slow = pytest.mark.slow
N, STEPS = 30, 8
PARAMS = Params(0.2, [0.3], [0.2], 2.0)
moments = jax.jit(forecast_moments, static_argnums=3)


@pytest.mark.parametrize(
    ("params", "n", "steps"),
    [
        (Params(0.45, sigma2=2.0), 1, 40),
        (Params(0.3, [0.5], [0.3], 2.0), N, STEPS),
        (Params(-0.7, [0.95], [-2.5], 2.0), N, STEPS),
        (Params(0.0, [0.0], [0.0], 2.0), N, STEPS),
        pytest.param(Params(0.2, [0.3, 0.1, 0.4], [0.5]), 2, 1, marks=slow),
    ],
)
def test_against_the_conditional_normal_distribution(params, n, steps):
    x = series(2, n)
    loadings = np.linalg.cholesky(dense_covariance(params, n + steps))
    mean, cov = conditional_normal(loadings, range(n), x.T, range(n, n + steps))
    found = jaxfi.forecast(params, x, steps)
    np.testing.assert_allclose(found.mean, mean.T, atol=1e-10)
    assert_close(found.variance, [np.diag(cov)] * 2, 1e-10)
    assert np.all(found.shock_variance == params.sigma2)


@slow
def test_the_nile_against_r_arfima(real_series):
    x = real_series("nile_min").to_numpy() - 1148.134
    mean = 1148.134 + np.asarray(jaxfi.forecast(Params(0.39264285), x, 20).mean)
    assert mean[[0, 1, 9, 19]] == pytest.approx([1134.7861, 1144.5420, 1158.6004, 1159.9976], abs=1e-3)


def gapped_history(differences, missing):
    """A padded history, and the exact mean and covariance of its gaps and its future."""
    lost, line = len(differences), 3.0 * (len(differences) > 0)  # Differencing removes the shift.
    x = np.r_[np.zeros(lost), series(N - lost)]
    known, wanted = np.setdiff1d(np.arange(lost, N), missing), [*missing, *range(N, N + STEPS)]
    loadings = loadings_of_levels(PARAMS, differences, N + STEPS)
    mean, cov = conditional_normal(loadings, known, x[known], wanted)
    x[missing] = 7.0
    positions = np.array([*missing, -1], np.int32) if missing else None
    return History(np.r_[x + line, np.ones(5)], N, np.array(differences), positions), mean + line, cov


@pytest.mark.parametrize(
    ("differences", "missing"),
    [
        ([-1.0], [4, 5, N - 1]),
        pytest.param([-2.0, 1.0], [], marks=slow),
        pytest.param([], [0, N - 2], marks=slow),
    ],
)
@pytest.mark.inner
def test_after_differencing_and_with_gaps(differences, missing):
    history, mean, cov = gapped_history(differences, missing)
    found = moments(as_arrays(PARAMS), VolatilityParams(2.0), history, STEPS)
    assert_close(found.mean, mean[-STEPS:], 1e-10)
    assert_close(found.variance, np.diag(cov)[-STEPS:], 1e-10)


@slow
@pytest.mark.inner
def test_filled_gaps_and_future_paths_have_the_conditional_distribution():
    missing, count = [4, 5, N - 1], 40_000
    history, mean, cov = gapped_history([-1.0], missing)
    filled, gap_cov = jax.device_get(jax.jit(fill_gaps)(as_arrays(PARAMS), history))
    assert_close(filled.x[missing], mean[:3], 1e-9)
    assert_close(2 * gap_cov[:3, :3], cov[:3, :3], 1e-9)

    inputs = jax.random.key(0), as_arrays(PARAMS), VolatilityParams(2.0), history, (count, STEPS), False
    paths = np.asarray(jax.jit(future_paths, static_argnums=(4, 5))(*inputs))
    whitened = np.linalg.solve(np.linalg.cholesky(cov[3:, 3:]), (paths - mean[3:]).T)
    assert np.abs(whitened.mean(axis=1)).max() < 4 / count**0.5
    assert_close(np.cov(whitened), np.eye(STEPS), 4 * (2 / count) ** 0.5)


def looped_forecast(volatility, x):
    """The expected h and the error variance at each step, from the rows of a dense Cholesky factor."""
    _, variances, errors = looped_arch(PARAMS, volatility, x)
    squares, variances = list((x if volatility.kind == "weiss" else errors) ** 2), list(variances)
    spread = []
    for t, row in enumerate(unit_factor(PARAMS, N + STEPS)[N:], N):
        variances.append(next_variance(volatility, squares, variances))
        spread.append(row[N : t + 1] ** 2 @ variances[N:])
        squares.append((row[:N] @ errors) ** 2 + spread[-1] if volatility.kind == "weiss" else variances[-1])
    return variances[N:], spread


@pytest.mark.parametrize("kind", [pytest.param("engle", marks=slow), "weiss"])
@pytest.mark.inner
def test_variance_forecasts_against_a_loop(kind):
    volatility, x = VolatilityParams(0.5, [0.15, 0.05], [0.3], kind=kind), series(N)
    found = moments(as_arrays(PARAMS), volatility, History(np.r_[x, np.ones(5)], N, np.zeros(0)), STEPS)
    shocks, spread = looped_forecast(volatility, x)
    assert_close(found.shock_variance, shocks, 1e-10)
    assert_close(found.variance, spread, 1e-10)


@slow
@pytest.mark.inner
def test_future_arch_paths_have_the_forecast_variance():
    volatility, x = VolatilityParams(0.5, [0.15, 0.05], [0.3], kind="weiss"), series(N)
    inputs = (
        jax.random.key(0),
        as_arrays(PARAMS),
        volatility,
        History(x, N, np.zeros(0)),
        (100_000, STEPS),
        False,
    )
    paths = np.asarray(jax.jit(future_paths, static_argnums=(4, 5))(*inputs))
    squares = (paths - paths.mean(axis=0)) ** 2
    scores = (
        (squares.mean(axis=0) - looped_forecast(volatility, x)[1]) / squares.std(axis=0) * len(paths) ** 0.5
    )
    assert np.abs(scores).max() < 4
