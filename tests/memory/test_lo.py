import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import integrate

import jaxfi
from jaxfi.memory.lo import bridge_range_tails
from tests.memory.oracles import fractional_noise


@pytest.mark.parametrize("lags", [None, 0, 7])
def test_lo_statistic_matches_loops(lags):
    x = fractional_noise(0.2, 300, 1)[0]
    z = x - x.mean()
    rho = z[1:] @ z[:-1] / (z @ z)
    q = int(450 ** (1 / 3) * (2 * rho / (1 - rho**2)) ** (2 / 3)) if lags is None else lags
    total = z @ z + 2 * sum((1 - j / (q + 1)) * z[j:] @ z[:-j] for j in range(1, q + 1))
    assert jaxfi.lo_test(x, lags=lags).statistic == pytest.approx(np.ptp(z.cumsum()) / np.sqrt(total))


@pytest.mark.inner
def test_lo_null_distribution(x64):
    fractiles = jnp.array([0.721, 0.809, 0.861, 1.223, 1.747, 1.862, 2.098])
    expected = [0.005, 0.025, 0.05, 0.5, 0.95, 0.975, 0.995]
    np.testing.assert_allclose(bridge_range_tails(fractiles)[0], expected, atol=1e-3)
    grid = np.linspace(1e-9, 6, 2001)
    mean = integrate.simpson(np.asarray(bridge_range_tails(jnp.asarray(grid))[1]), x=grid)
    assert mean == pytest.approx(np.sqrt(np.pi / 2), abs=1e-8)


@pytest.mark.inner
def test_both_tails_match_fellers_series_in_high_precision(x64):
    points = [0.3, 0.721, 1.249, 1.251, 2.098, 5.0]
    with mpmath.workdps(60):
        below = [
            1 + 2 * mpmath.fsum((1 - 4 * (k * v) ** 2) * mpmath.exp(-2 * (k * v) ** 2) for k in range(1, 60))
            for v in map(mpmath.mpf, points)
        ]
        expected = np.array([below, [1 - share for share in below]], float)
    np.testing.assert_allclose(bridge_range_tails(jnp.array(points)), expected, rtol=1e-12)
