import numpy as np
import pytest

import jaxfi
from jaxfi import Params
from jaxfi.numerics.periodogram import taper_inflation, trapezoid_taper
from tests.oracles import assert_close, polynomials, series

pytestmark = pytest.mark.usefixtures("x64")


def summed_whittle(params, x, window):
    freqs = 2 * np.pi * np.arange(1, len(x)) / len(x)
    z, (theta, phi) = np.exp(-1j * freqs), polynomials(params)
    periodogram = np.abs(z[:, None] ** np.arange(len(x)) @ (window * x)) ** 2 / (2 * np.pi * window @ window)
    transfer = np.polyval(theta[::-1], z) / np.polyval(phi[::-1], z) * (1 - z) ** -params.d
    spectrum = params.sigma2 / (2 * np.pi) * np.abs(transfer) ** 2
    return -0.5 * np.sum(np.log(4 * np.pi**2 * spectrum) + periodogram / spectrum)


@pytest.mark.parametrize("d", [-0.6, 0.3, 1.2])
@pytest.mark.parametrize(("n", "taper"), [(1, 0.0), (2, 0.0), (31, 0.0), (40, 0.1)])
def test_against_the_sum_over_all_frequencies(d, n, taper):
    params, x = Params(d, [0.5, -0.3], [1.4], 2.0), 3 + series(2, n)
    window = np.r_[0.25, 0.5, 0.75, np.ones(34), 0.75, 0.5, 0.25] if taper else np.ones(n)
    expected = [summed_whittle(params, row, window) for row in x]
    assert_close(jaxfi.whittle_loglik(params, x, taper=taper), expected, 1e-12)


def test_the_mean_does_not_matter():
    params, x = Params(0.3, [0.5, -0.3], [1.4], 2.0), series(2, 31)
    assert_close(jaxfi.whittle_loglik(params, x + 100), jaxfi.whittle_loglik(params, x), 1e-12)


def test_taper_inflation_tends_to_its_integral():
    assert trapezoid_taper(5, 0).tolist() == [1] * 5
    assert taper_inflation(100_000, 0.25) == pytest.approx((0.5 + 0.5 / 5) / (0.5 + 0.5 / 3) ** 2, rel=1e-4)
