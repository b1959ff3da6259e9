"""The periodogram at the lowest Fourier frequencies, and the regressors that go with it."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxfi.memory.batching import standardize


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


def make_band(regressor: np.ndarray, dtype: DTypeLike, trim: int = 0, upto: ArrayLike | None = None) -> Band:
    """The ordinates j = trim+1..upto, of those that `regressor` covers from j = 1. `upto` may be traced."""
    j = jnp.arange(1, len(regressor) + 1)
    used = (j > trim) & (j <= (len(regressor) if upto is None else upto))
    u = jnp.asarray(regressor, dtype)
    mean = jnp.mean(u, where=used)
    return Band(used, jnp.where(used, u - mean, 0), mean)


def squared_dft(x: Array, m: int) -> Array:
    """|Σ_t x_t exp(-iλ_j t)|² for j = 1..m. Shape (..., n) to (..., m)."""
    transform = (jnp.fft.fft if jnp.iscomplexobj(x) else jnp.fft.rfft)(x)[..., 1 : m + 1]
    return transform.real**2 + transform.imag**2


def log_ordinates(x: Array, m: int) -> Array:
    """The log-periodogram for j = 1..m, up to a constant for each series.

    An ordinate that is zero but for rounding gives NaN: its logarithm would be a finite, arbitrary number.
    """
    x = standardize(x)
    relative = squared_dft(x, m) / jnp.sum(x**2, axis=-1, keepdims=True)
    return jnp.where(relative > float(jnp.finfo(x.dtype).eps) ** 1.5, jnp.log(relative), jnp.nan)
