import numpy as np
import pytest
from scipy import linalg, optimize, stats

import jaxfi
from tests.memory.oracles import fractional_noise


def test_whittle_matches_r_longmemo(real_series):
    assert jaxfi.fit_fgn(real_series("nile_min"), method="whittle").hurst == pytest.approx(0.8374, abs=5e-5)


def test_exact_maximises_the_dense_likelihood():
    x, k = fractional_noise(0.25, 80, 1)[0] + 10, np.arange(80.0)

    def cost(hurst):
        cov = linalg.toeplitz(abs(k - 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + (k + 1) ** (2 * hurst))
        weights = np.linalg.solve(cov, np.ones(80))
        z = x - weights @ x / weights.sum()
        return -stats.multivariate_normal.logpdf(z, cov=cov * (z @ np.linalg.solve(cov, z)) / 80)

    best = optimize.minimize_scalar(cost, bounds=(0.1, 0.95), options={"xatol": 1e-9})
    curvature = (cost(best.x - 1e-3) - 2 * best.fun + cost(best.x + 1e-3)) / 1e-6
    result = jaxfi.fit_fgn(x)
    assert result.hurst == pytest.approx(best.x, abs=1e-6)
    assert result.se == pytest.approx(curvature**-0.5, rel=1e-4)


def test_a_path_is_flagged():
    with pytest.warns(jaxfi.JaxfiWarning, match="Difference the series"):
        jaxfi.fit_fgn(fractional_noise(1.0, 663, 1)[0], method="whittle")


@pytest.mark.slow
def test_forecasts_match_dense_algebra():
    y = jaxfi.datasets.load("nile_flow")
    found, n = jaxfi.fit_fgn(y), len(y)
    lags = np.abs(np.subtract.outer(np.arange(n + 3), np.arange(n + 3)))
    sigma = (
        (lags + 1) ** (2 * found.hurst) - 2 * lags ** (2 * found.hurst) + abs(lags - 1) ** (2 * found.hurst)
    ) / 2
    inverse, across = np.linalg.inv(sigma[:n, :n]), sigma[n:, :n]
    x = y.to_numpy() - inverse.sum(axis=0) @ y / inverse.sum()
    forecast = found.get_forecast(3)
    np.testing.assert_allclose(forecast.predicted_mean, y.iloc[0] - x[0] + across @ inverse @ x, rtol=1e-8)
    np.testing.assert_allclose(
        forecast.var_pred_mean, x @ inverse @ x / n * (1 - np.diag(across @ inverse @ across.T)), rtol=1e-8
    )
    assert forecast.predicted_mean.index.equals(jaxfi.ARFIMA(y, diff=0).fit().forecast(3).index)
