"""The Hurst exponent of fractional Gaussian noise, by exact and by Whittle likelihood."""

from functools import partial
from typing import Literal

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_choice
from jaxfi.likelihood.toeplitz import toeplitz_gram
from jaxfi.memory.bandwidth import require_length
from jaxfi.memory.batching import map_series, standardize
from jaxfi.memory.newton import derivative, descend
from jaxfi.memory.periodogram import fourier_frequencies, squared_dft
from jaxfi.memory.results import Estimate, make_estimate
from jaxfi.process.fgn import fgn_acvf, fgn_spectral_density
from jaxfi.process.params import as_series

HURST_BOUNDS = (0.0001, 0.9999)


def fit_fgn(x: ArrayLike, *, method: Literal["exact", "whittle"] = "exact") -> Estimate:
    """Fit fractional Gaussian noise with an unknown mean and variance. H is the result's `.hurst`.

    "exact" maximises the Gaussian likelihood in O(n²), and "whittle" its approximation in O(n log n).
    For a fractional Brownian path, pass its differences. The standard error comes from the curvature,
    and there is no estimate where the likelihood is still rising at H = 0 or H = 1. The result has `get_forecast`.
    """
    check_choice("method", method, ("exact", "whittle"))
    x = as_series(x)
    n = x.shape[-1]
    require_length(n, 16, "Fitting fractional Gaussian noise")
    m = (n - 1) // 2

    def estimate(series: Array) -> Estimate:
        z = standardize(series)
        objective = (
            partial(exact_objective, z)
            if method == "exact"
            else partial(whittle_objective, squared_dft(z, m), n)
        )
        hurst = descend(objective, moment_estimate(z), HURST_BOUNDS)
        curvature = derivative(derivative(objective))(hurst)
        return make_estimate(hurst - 0.5, curvature**-0.5, m if method == "whittle" else 0)

    return map_series(estimate, x)


def moment_estimate(x: Array) -> Array:
    """The H whose first autocorrelation, 2^(2H-1) - 1, is that of the demeaned `x`, kept off the bounds."""
    return jnp.clip((1 + jnp.log2(1 + x[1:] @ x[:-1] / (x @ x))) / 2, 0.05, 0.95)


def whittle_objective(power: Array, n: int, hurst: Array) -> Array:
    """(n/2) log Σ I_j/f_j + Σ log f_j over 0 < λ_j < π, with f the spectrum for unit variance.

    This is minus Whittle's log-likelihood at the best variance, up to a constant.
    """
    density = fgn_spectral_density(hurst, jnp.asarray(fourier_frequencies(n, len(power)), power.dtype))
    return n / 2 * jnp.log(jnp.sum(power / density)) + jnp.sum(jnp.log(density))


def mean_and_variance(x: Array, hurst: Array) -> tuple[Array, Array, Array]:
    """The best of each at this H, and log det of the correlations. O(n²)."""
    ones = jnp.ones_like(x)
    products, logdet = toeplitz_gram(fgn_acvf(hurst, len(x)), jnp.stack([ones, x]), ones)
    mean = products[0, 1] / products[0, 0]
    return mean, (products[1, 1] - mean * products[0, 1]) / len(x), logdet


def exact_objective(x: Array, hurst: Array) -> Array:
    """Minus the exact log-likelihood at the best mean and variance, up to a constant."""
    _, variance, logdet = mean_and_variance(x, hurst)
    return (len(x) * jnp.log(len(x) * variance) + logdet) / 2
