import numpy as np
import pytest

import jaxfi
from tests.memory.oracles import fractional_noise, periodogram


def test_is_the_slope_in_a_regression_with_cosines():
    x = fractional_noise(0.3, 300, 1)[0]
    freqs, power = periodogram(x, 149)
    design = np.column_stack([-np.log(4 * np.sin(freqs / 2) ** 2), np.cos(np.outer(freqs, range(4)))])
    result = jaxfi.janacek(x, lags=3)
    assert result.d == pytest.approx(np.linalg.lstsq(design, np.log(power))[0][0], abs=1e-10)
    assert result.se**2 == pytest.approx(np.pi**2 / 6 * np.linalg.inv(design.T @ design)[0, 0])


def test_the_standard_error_covers_the_wide_spread_of_short_series():
    with pytest.warns(jaxfi.JaxfiWarning, match="unreliable"):
        result = jaxfi.janacek(fractional_noise(0.25, 300, 4000))
    assert result.d.std() == pytest.approx(result.se[0], rel=0.04)
    assert np.mean(np.abs(result.d - 0.25) < 1.96 * result.se) == pytest.approx(0.95, abs=0.012)


def test_lags_remove_the_short_memory():
    n, d, ar = 1001, 0.3, 0.5
    delay = np.exp(-2j * np.pi * np.arange(1, 501) / n)
    # A series whose periodogram is exactly the ARFIMA spectrum.
    x = np.fft.irfft([0, *((1 - delay) ** -d / (1 - ar * delay))], n)
    assert jaxfi.janacek(x, lags=0).d > d + 0.3
    assert jaxfi.janacek(x, lags=15).d == pytest.approx(d, abs=1e-4)
