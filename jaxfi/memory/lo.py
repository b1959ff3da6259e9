"""Lo's (1991) test for long memory: a rescaled range that allows for short memory."""

import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_count
from jaxfi.memory.bandwidth import require_length
from jaxfi.memory.batching import standardize
from jaxfi.memory.results import Alternative, Statistic, tail_pvalue
from jaxfi.memory.seasons import without_season
from jaxfi.numerics.recursions import running_sum
from jaxfi.process.arrays import as_series


def lo_test(
    x: ArrayLike,
    *,
    lags: int | None = None,
    alternative: Alternative = "two-sided",
    period: float | None = None,
) -> Statistic:
    """Lo's modified rescaled range, V = R / (s √n). The null is short memory.

    s² is the Bartlett estimate of the long-run variance, and under the null V is the range of a Brownian
    bridge (Lo, 1991). Andrews's rule for the lags is floor((3n/2)^(1/3) |2ρ/(1 - ρ²)|^(2/3)).

    Args:
        y: One series, an array of them with time last, or a DataFrame with one in each column.
        lags: The autocovariances in the long-run variance s². By default Andrews's rule chooses them from
            the first autocorrelation; 0 gives the classical rescaled range.
        alternative: "greater" is long memory, "less" is antipersistence, and "two-sided" is either.
        period: The length of a fixed season to take out first, such as 12 or 365.25.
    """
    x = as_series(x)
    n = x.shape[-1]
    require_length(n, 16, "Lo's test")
    x = standardize(without_season(x, period))
    spectrum = jnp.fft.rfft(x, 2 * n)
    products = jnp.fft.irfft(spectrum.real**2 + spectrum.imag**2)[..., :n]
    if lags is None:
        rho = products[..., 1:2] / products[..., :1]
        rule = (1.5 * n) ** (1 / 3) * jnp.abs(2 * rho / (1 - rho**2)) ** (2 / 3)
        # V tends to a constant as the lags approach n, whatever the data.
        window: ArrayLike = jnp.minimum(jnp.floor(rule), n // 4)
    else:
        window = check_count("lags", lags)
        require_length(n, 2 * lags, f"Lo's test with lags={lags}")
    bartlett = jnp.maximum(1 - jnp.arange(n, dtype=x.dtype) / (window + 1), 0)
    variance_of_sum = 2 * jnp.sum(bartlett * products, axis=-1) - products[..., 0]
    v = jnp.ptp(running_sum(x), axis=-1) / jnp.sqrt(variance_of_sum)
    return Statistic(v, tail_pvalue(*bridge_range_tails(v), alternative))


def bridge_range_tails(v: Array) -> tuple[Array, Array]:
    """P(V < v) and P(V > v) for the range V of a Brownian bridge.

    P(V > v) = 2 Σ (4k²v² - 1) exp(-2k²v²), and by Poisson summation
    P(V < v) = √2 π^(5/2) v⁻³ Σ k² exp(-π²k²/(2v²)). Each converges at once in its own tail.
    """
    k2 = jnp.arange(1, 7, dtype=v.dtype) ** 2
    k2v2 = k2 * v[..., None] ** 2
    above = 2 * jnp.sum((4 * k2v2 - 1) * jnp.exp(-2 * k2v2), axis=-1)
    terms = k2 * jnp.exp(-(math.pi**2) * k2 / (2 * v[..., None] ** 2))
    below = math.sqrt(2) * math.pi**2.5 / v**3 * terms.sum(axis=-1)
    return jnp.where(v < 1.25, below, 1 - above), jnp.where(v < 1.25, 1 - below, above)
