"""Estimators that treat the lowest periodogram ordinates as independent exponential variables."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.memory.bandwidth import bandwidth
from jaxfi.memory.batching import map_series
from jaxfi.memory.newton import descend
from jaxfi.memory.noisy_whittle import NOISE_EXPONENT, estimate_with_noise
from jaxfi.memory.periodogram import Band, fourier_frequencies, log_difference_gain, log_ordinates, make_band
from jaxfi.memory.results import EstimateOfD, make_estimate
from jaxfi.memory.seasons import without_season
from jaxfi.process.arrays import as_series

WHITTLE_EXPONENT = 0.65


def local_whittle(
    x: ArrayLike,
    *,
    m: int | None = None,
    exponent: float | None = None,
    trim: int = 0,
    noise: bool = False,
    period: float | None = None,
    upto: ArrayLike | None = None,
) -> EstimateOfD:
    """Minimise log mean(λ_j^(2d) I_j) - 2d mean(log λ_j) (Robinson, 1995). It is reliable for -1/2 < d < 3/4.

    It uses the Fourier frequencies trim+1..m, where m = floor(n^exponent) and the exponent is 0.65 by
    default. The standard error is 1 / (2 √Σ(log λ_j - mean(log λ))²), which tends to 1 / (2√m).

    `noise` allows for added white noise, which otherwise pulls d towards zero: λ^-2d becomes λ^-2d + θ (Hurvich,
    Moulines and Soulier, 2005). The exponent is then 0.8 by default, and d lies between 0.01 and 0.99.
    `period` takes a fixed season out first.

    Examples:
        >>> jaxfi.local_whittle(jaxfi.datasets.load("nile_flow"))
        Local Whittle, n = 100: d = 0.403, se = 0.1459, m = 19
        * A shift in level seems likely, and would pass for long memory. jaxfi.find_breaks weighs both.
    """
    x = as_series(x)
    if not isinstance(noise, bool | np.bool_):
        raise InputError(f"noise must be True or False, not {noise!r}.")
    top = bandwidth(x.shape[-1], m, exponent, NOISE_EXPONENT if noise else WHITTLE_EXPONENT, trim)
    regressor = log_squared(fourier_frequencies(x.shape[-1], top))
    return _estimate(x, regressor, trim, period, upto, estimate_with_noise if noise else _without_noise)


def shea(
    x: ArrayLike,
    *,
    m: int | None = None,
    exponent: float | None = None,
    trim: int = 0,
    period: float | None = None,
    upto: ArrayLike | None = None,
) -> EstimateOfD:
    """Shea's maximum likelihood for the regression in `gph`, which has 6/π² of its variance.

    The error u_j is the log of an exponential variable, with density exp(u - exp(u)). Concentrating out
    the intercept leaves the local Whittle objective, with 4 sin²(λ_j/2) for λ_j² (Sowell, 1992, section 3).

    It uses the Fourier frequencies trim+1..m, where m = floor(n^exponent) and the exponent is 0.5 by default.
    `period` takes a fixed season out first.
    """
    x = as_series(x)
    top = bandwidth(x.shape[-1], m, exponent, 0.5, trim)
    return _estimate(
        x, log_difference_gain(fourier_frequencies(x.shape[-1], top)), trim, period, upto, _without_noise
    )


def _estimate(
    x: Array,
    regressor: np.ndarray,
    trim: int,
    period: float | None,
    upto: ArrayLike | None,
    solve: Callable[[Array, Band], tuple],
) -> EstimateOfD:
    def estimate(series: Array) -> tuple[Array, Array]:
        log_power = log_ordinates(without_season(series, period), len(regressor), period)
        return solve(log_power, make_band(regressor, log_power, trim, upto))[:2]

    return make_estimate(*map_series(estimate, x), len(regressor) if upto is None else upto)


def _without_noise(log_power: Array, band: Band) -> tuple[Array, Array]:
    return exponential_slope(log_power, band), information_se(band)


def log_squared(freqs: np.ndarray) -> np.ndarray:
    """log λ², the regressor of the local Whittle estimators."""
    return 2 * np.log(freqs)


def exponential_slope(log_power: Array, band: Band) -> Array:
    """The maximum-likelihood d when exp(log_power) is exponential with mean G exp(-d regressor)."""
    centered = band.center(log_power)

    def objective(d: Array) -> Array:
        return jnp.log(jnp.sum(jnp.exp(centered + d * band.regressor), where=band.used))

    # The objective is convex, so it needs no bounds.
    return descend(objective, -band.slope(log_power), (-np.inf, np.inf), max_step=1.0)


def information_se(band: Band) -> Array:
    """1/√Σ(u - ū)², from the Fisher information. Its limit 1/(2√m) is too small at usual bandwidths."""
    return band.spread() ** -0.5
