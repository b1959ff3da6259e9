"""Janacek's estimator, which integrates the log-periodogram over all frequencies."""

import math

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxfi.checks import check_count
from jaxfi.memory.bandwidth import require_length
from jaxfi.memory.gph import LOG_ORDINATE_VARIANCE
from jaxfi.memory.periodogram import fourier_frequencies, log_difference_gain, log_ordinates
from jaxfi.memory.results import EstimateOfD, make_estimate
from jaxfi.process.arrays import as_series


def janacek(x: ArrayLike, *, lags: int | None = None) -> EstimateOfD:
    """Janacek's weighted integral of the log-periodogram over all frequencies.

    d = Σ_{k>lags} (c_k / k) / Σ_{k>lags} (1 / k²), where c_k = (1/π) ∫₀^π log I(λ) cos(kλ) dλ. Long memory
    adds d/k to the cepstrum c_k, while the short-memory part dies out geometrically. The numerator is the
    integral of log I against W(λ) = Σ_{k>lags} cos(kλ)/k (see Sowell, 1992, section 3).

    The first `lags` cepstral coefficients, floor(log n) by default, are left to the short memory. More
    lags give less bias and a larger standard error. Below some 500 values it is noisier than `gph`.
    """
    x = as_series(x)
    n = x.shape[-1]
    lags = int(math.log(max(n, 1))) if lags is None else check_count("lags", lags)
    require_length(n, max(16, 4 * (lags + 2)), f"Janacek's estimator with lags={lags}")
    m = (n - 1) // 2
    weights = quadrature_weights(fourier_frequencies(n, m), lags)
    d = log_ordinates(x, m) @ jnp.asarray(weights, x.dtype)
    return make_estimate(d, math.sqrt(LOG_ORDINATE_VARIANCE * np.sum(weights**2)), m)


def quadrature_weights(freqs: np.ndarray, lags: int) -> np.ndarray:
    """W at the Fourier frequencies, scaled so that the estimate is a weighted sum of log ordinates.

    Σ_{k≥1} cos(kλ)/k is -log(4 sin²(λ/2))/2. Its first terms are projected out, not subtracted, so that the
    sum is exact on this grid although it misses the pole at zero.
    """
    full = -log_difference_gain(freqs)
    cosines = np.cos(np.outer(freqs, np.arange(lags + 1)))
    tail = full - cosines @ np.linalg.lstsq(cosines, full)[0]
    return tail / np.sum(tail**2)
