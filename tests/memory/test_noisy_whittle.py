import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import jaxfi
from jaxfi import local_whittle


def with_noise(n, shape=()):
    signal = jaxfi.simulate(jax.random.key(0), jaxfi.Params(0.4), n, shape)
    return np.asarray(signal, float) + np.random.default_rng(0).normal(size=(*shape, n))


def test_it_minimises_the_published_objective():
    y = with_noise(2000)
    found = local_whittle(y, noise=True)
    freqs, power = 2 * np.pi * np.arange(1, 438) / 2000, np.abs(np.fft.fft(y)[1:438]) ** 2

    def objective(point):
        shape = freqs ** (-2 * point[0]) + point[1]
        return np.log(np.mean(power / shape)) + np.mean(np.log(shape))

    best = optimize.minimize(
        objective, [0.4, 1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-15}
    )
    assert (found.d, found.m) == (pytest.approx(best.x[0], abs=1e-6), 437)
    curve = found.plot_periodogram().lines[-1].get_ydata()
    assert np.ptp(curve - np.log(freqs ** (-2 * best.x[0]) + best.x[1])) < 1e-5


@pytest.mark.slow
def test_real_series_agree_with_lpwn(real_series):
    returns = np.log1p(real_series("sp500_returns_1962_1990")), real_series("dem2gbp")
    series = (
        *(np.log((one - one.mean()) ** 2) for one in returns),
        np.log(real_series("sp500_realized_variance")),
    )
    assert_allclose(
        [local_whittle(y, noise=True).d for y in series], [0.638218, 0.545459, 0.691444], atol=1e-5
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_it_removes_the_bias_and_its_intervals_cover():
    panel = with_noise(4000, (300,))
    found, plain = local_whittle(panel, noise=True), local_whittle(panel, exponent=0.8)
    assert abs(found.d.mean() - 0.4) < 0.02 < 0.08 < 0.4 - plain.d.mean()
    assert 0.9 < np.mean(abs(found.d - 0.4) < 1.96 * found.se) < 0.99


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_its_derivative_matches_differences():
    y, direction = with_noise(1000), np.cos(np.arange(1000) / 30)
    slope = np.asarray(jax.jit(jax.grad(lambda x: local_whittle(x, noise=True).d))(y)) @ direction
    ahead, behind = local_whittle(y + np.outer([1e-4, -1e-4], direction), noise=True).d
    assert slope == pytest.approx((ahead - behind) / 2e-4, rel=1e-4)
