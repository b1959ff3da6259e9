"""Qu's (2011) test of true long memory against level shifts and smooth trends."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_share
from jaxfi.memory.bandwidth import FEWEST_ORDINATES, bandwidth
from jaxfi.memory.batching import map_series
from jaxfi.memory.local_whittle import exponential_slope, log_squared
from jaxfi.memory.periodogram import log_ordinates, make_band
from jaxfi.memory.results import Statistic
from jaxfi.memory.seasons import emptied_by, without_season
from jaxfi.process.arrays import as_series

QU_EXPONENT = 0.7
NULL_DRAWS = 9999
# Beyond this bandwidth the critical values are within 4% of their limits.
LARGEST_SIMULATED_BANDWIDTH = 1000


def qu_test(
    x: ArrayLike,
    *,
    m: int | None = None,
    exponent: float | None = None,
    epsilon: float | None = None,
    period: float | None = None,
) -> Statistic:
    """Qu's test. The null is stationary long or short memory; a small p-value means level shifts or a trend.

    W = max_{εm ≤ k ≤ m} |Σ_{j≤k} ν_j (I_j / (G λ_j^(-2d)) - 1)| / √Σν_j², at the local Whittle G and d,
    with ν_j = log λ_j - mean(log λ).

    The p-value comes from 9,999 seeded draws of the statistic at this bandwidth, so it is never below 0.0001.

    Args:
        y: One series, an array of them with time last, or a DataFrame with one in each column.
        m: The highest Fourier frequency to use. Strong short memory also rejects, and calls for a lower m.
        exponent: Sets m = floor(n^exponent) instead. With neither, the exponent is 0.7.
        epsilon: The partial sums start at frequency epsilon · m. It is 0.02 if n > 500, and else 0.05.
        period: The length of a fixed season to take out first, such as 12 or 365.25.
    """
    x = as_series(x)
    n = x.shape[-1]
    top = bandwidth(n, m, exponent, QU_EXPONENT)
    share = (0.02 if n > 500 else 0.05) if epsilon is None else check_share("epsilon", epsilon)
    w = map_series(
        lambda series: largest_partial_score(
            log_ordinates(without_season(series, period), top, period), share
        ),
        x,
    )
    used = top - int(emptied_by(period, n, top).sum())
    null = jnp.asarray(
        null_distribution(min(max(used, FEWEST_ORDINATES), LARGEST_SIMULATED_BANDWIDTH), share), x.dtype
    )
    larger = NULL_DRAWS - jnp.searchsorted(null, w).astype(x.dtype)
    return Statistic(w, jnp.where(jnp.isnan(w), jnp.nan, (larger + 1) / (NULL_DRAWS + 1)))


def largest_partial_score(log_power: Array, epsilon: float) -> Array:
    """W from the m log ordinates of one series."""
    m = len(log_power)
    band = make_band(log_squared(np.arange(1, m + 1)), log_power)
    nu = band.regressor
    ratios = jnp.exp(band.center(log_power) + exponential_slope(log_power, band) * nu)
    ratios /= jnp.mean(ratios, where=band.used)
    partial_scores = jnp.cumsum(nu * (ratios - 1))[max(math.floor(epsilon * m), 1) - 1 :]
    return jnp.abs(partial_scores).max() / jnp.linalg.norm(nu)


@functools.lru_cache(maxsize=32)
def null_distribution(m: int, epsilon: float) -> np.ndarray:
    """Sorted draws of W for independent exponential ordinates, from a fixed seed.

    W does not depend on G or d, so this is its null distribution at bandwidth m. Qu's critical values
    are the limit as m grows, and reject too rarely at usual bandwidths.
    """
    log_power = np.log(np.random.default_rng(0).exponential(size=(NULL_DRAWS, m)))
    statistic = functools.partial(largest_partial_score, epsilon=epsilon)
    # The draws are a constant of any function being traced, so compute them now.
    with jax.core.eval_context(), jax.enable_x64(True):
        return np.sort(jax.jit(functools.partial(map_series, statistic))(log_power))
