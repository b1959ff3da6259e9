"""Janacek's estimator, which integrates the log-periodogram over all frequencies."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_count
from jaxfi.memory.bandwidth import FEWEST_ORDINATES, require_length
from jaxfi.memory.batching import map_series
from jaxfi.memory.gph import LOG_ORDINATE_VARIANCE
from jaxfi.memory.periodogram import fourier_frequencies, log_difference_gain, log_ordinates
from jaxfi.memory.results import EstimateOfD, make_estimate
from jaxfi.memory.seasons import without_season
from jaxfi.numerics.sweep import sweep
from jaxfi.process.arrays import as_series


def janacek(x: ArrayLike, *, lags: int | None = None, period: float | None = None) -> EstimateOfD:
    """Janacek's weighted integral of the log-periodogram over all frequencies.

    d = Σ_{k>lags} (c_k / k) / Σ_{k>lags} (1 / k²), where c_k = (1/π) ∫₀^π log I(λ) cos(kλ) dλ. Long memory
    adds d/k to the cepstrum c_k, while the short-memory part dies out geometrically. The numerator is the
    integral of log I against W(λ) = Σ_{k>lags} cos(kλ)/k (see Sowell, 1992, section 3).

    The first `lags` cepstral coefficients, floor(log n) by default, are left to the short memory. More
    lags give less bias and a larger standard error. Below some 500 values it is noisier than `gph`.
    `period` takes a fixed season out first.
    """
    x = as_series(x)
    n = x.shape[-1]
    lags = int(math.log(max(n, 1))) if lags is None else check_count("lags", lags)
    require_length(n, max(16, 4 * (lags + 2)), f"Janacek's estimator with lags={lags}")
    m = (n - 1) // 2

    def estimate(series: Array) -> tuple[Array, Array]:
        log_power = log_ordinates(without_season(series, period), m, period)
        weights = quadrature_weights(fourier_frequencies(n, m), lags, jnp.isfinite(log_power).astype(x.dtype))
        return jnp.nan_to_num(log_power) @ weights, jnp.sqrt(LOG_ORDINATE_VARIANCE * weights @ weights)

    return make_estimate(*map_series(estimate, x), m)


def quadrature_weights(freqs: np.ndarray, lags: int, used: Array) -> Array:
    """W at the Fourier frequencies where `used` is 1, scaled so that the estimate is a weighted sum of log ordinates.

    Σ_{k≥1} cos(kλ)/k is -log(4 sin²(λ/2))/2. Its first terms are projected out, not subtracted, so that the
    sum is exact on this grid although it misses the pole at zero.
    """
    columns = (
        np.vstack([np.cos(np.outer(np.arange(lags + 1), freqs)), -log_difference_gain(freqs)]).astype(
            used.dtype
        )
        * used[None]
    )
    swept = sweep(jnp.matmul(columns, columns.T, precision="highest"), lags + 1)[0]
    tail = columns[-1] - jnp.matmul(swept[-1, :-1], columns[:-1], precision="highest")
    return jnp.where(used.sum() > lags + FEWEST_ORDINATES, tail / (tail @ tail), jnp.nan)
