"""The periodogram at the lowest Fourier frequencies, and the regressors that go with it."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.memory.bandwidth import FEWEST_ORDINATES
from jaxfi.memory.batching import standardize
from jaxfi.memory.seasons import FEWEST_CYCLES, emptied_by

_SEASONS_OF_ANOMALIES, _FALSE_ANOMALIES = (4, 7, 12, 24, 52, 365), 1e-6


def fourier_frequencies(n: int, m: int) -> np.ndarray:
    """λ_j = 2πj/n for j = 1..m."""
    return 2 * np.pi * np.arange(1, m + 1) / n


def log_difference_gain(freqs: np.ndarray) -> np.ndarray:
    """U = log |1 - exp(iλ)|² = log(4 sin²(λ/2)), the regressor of Geweke and Porter-Hudak."""
    return 2 * np.log(2 * np.sin(freqs / 2))


class Band(NamedTuple):
    """The ordinates that an estimate uses. A mask lets one compilation serve every bandwidth."""

    used: Array
    regressor: Array  # less its mean, and zero outside the band
    regressor_mean: Array

    def center(self, values: Array) -> Array:
        """Subtract the mean over the band, and put zeros outside it."""
        return jnp.where(self.used, values - jnp.mean(values, where=self.used), 0)

    def spread(self) -> Array:
        """Σ(u - ū)²."""
        return jnp.sum(self.regressor**2)

    def slope(self, values: Array) -> Array:
        """The least-squares slope of `values` on the regressor."""
        return jnp.sum(self.regressor * self.center(values)) / self.spread()


def make_band(regressor: np.ndarray, log_power: Array, trim: int = 0, upto: ArrayLike | None = None) -> Band:
    """The ordinates j = trim+1..upto that are not empty. The arguments begin at j = 1, and `upto` may be traced.

    With too few of them the regressor is NaN, and so is any estimate.
    """
    j = jnp.arange(1, len(regressor) + 1)
    used = (j > trim) & (j <= (len(regressor) if upto is None else upto)) & jnp.isfinite(log_power)
    u = jnp.asarray(regressor, log_power.dtype)
    mean = jnp.where(used.sum() < FEWEST_ORDINATES, jnp.nan, jnp.mean(u, where=used))
    used |= jnp.isnan(mean)
    return Band(used, jnp.where(used, u - mean, 0), mean)


def squared_dft(x: Array, m: int) -> Array:
    """|Σ_t x_t exp(-iλ_j t)|² for j = 1..m. Shape (..., n) to (..., m)."""
    transform = (jnp.fft.fft if jnp.iscomplexobj(x) else jnp.fft.rfft)(x)[..., 1 : m + 1]
    return transform.real**2 + transform.imag**2


def log_ordinates(x: Array, m: int, period: float | None = None) -> Array:
    """The log-periodogram for j = 1..m, up to a constant for each series. NaN marks an empty ordinate.

    Those are the ones that removing the season of this `period` has emptied, those of anomalies, and any that is zero
    but for rounding. A series that repeats exactly has little else, so all of its ordinates are NaN.
    """
    x, n = standardize(x), x.shape[-1]
    relative = squared_dft(x, n // 2) / jnp.sum(x**2, axis=-1, keepdims=True)
    is_positive = relative[..., :m] > float(jnp.finfo(x.dtype).eps) ** 1.5
    kept = is_positive & (2 * is_positive.sum(axis=-1, keepdims=True) > m + 1)
    kept &= np.broadcast_to(~emptied_by(period, n, m), kept.shape)
    for usual in _SEASONS_OF_ANOMALIES:
        if n % usual == 0 and FEWEST_CYCLES <= n // usual <= m and usual != period:
            kept &= ~(
                _are_anomalies(relative, n // usual, usual)
                & np.broadcast_to(emptied_by(usual, n, m), kept.shape)
            )
    return jnp.where(kept, jnp.log(jnp.where(kept, relative[..., :m], 1)), jnp.nan)


def _are_anomalies(power: Array, cycles: int, period: int) -> Array:
    """Whether a season's ordinates are far too low for chance, as they are in anomalies that were rounded."""
    places = np.arange(cycles - 1, power.shape[-1], cycles)
    ratios = power[..., places] / (power[..., places - 1] + power[..., places - 2]) * 2
    # The mean of k exponential variables is below t with a probability under (e t)^k.
    return ratios.mean(axis=-1, keepdims=True) < _FALSE_ANOMALIES ** (2 / (period - 1)) / math.e
