"""The simulators of Butler (section 3) and of Geweke and Porter-Hudak (1983, section 4).

Each maps unit-variance `noise` of shape (..., n) to paths of the same shape, for a stationary model.
"""

import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import toeplitz

from jaxfi.numerics import linalg
from jaxfi.numerics.convolution import convolve, short_filter
from jaxfi.numerics.levinson import Predictor, scan_predictors
from jaxfi.numerics.recursions import recursive_filter
from jaxfi.process.autocovariance import acvf
from jaxfi.process.base import Process
from jaxfi.process.filters import arma_filter
from jaxfi.process.fractional import fractional_weights
from jaxfi.process.params import Params


def cholesky_paths(params: Process, noise: Array) -> Array:
    """M noise, where M M' is the dense covariance matrix (McLeod and Hipel). Exact, in O(n³)."""
    factor = linalg.cholesky(toeplitz(acvf(params, noise.shape[-1])))
    return jnp.matmul(noise, factor.T, precision="highest")


def levinson_paths(params: Process, noise: Array) -> Array:
    """Each value is its best prediction from all before it, plus an error. Exact, in O(n²)."""
    return _predict_and_perturb(params, noise)[0]


def truncated_ma_paths(params: Params, noise: Array, truncation: int) -> Array:
    """θ(B)/φ(B) applied to (1 - B)^-d noise, with the weights cut off after lag `truncation`.

    The filters start from zeros. The lost weights lower every autocovariance if d > 0.
    """
    fractional = convolve(fractional_weights(-params.d, truncation + 1), noise)
    return jnp.sqrt(params.sigma2) * arma_filter(params.ar, params.ma, fractional)


def truncated_ar_paths(params: Process, noise: Array, truncation: int) -> Array:
    """The Yule-Walker autoregression of order `truncation`, from an exact start (Granger and Joyeux).

    The autocovariances are exact up to lag `truncation`, and decay geometrically after it.
    """
    start, coefficients, variance = _predict_and_perturb(params, noise[..., : truncation + 1])
    if noise.shape[-1] <= truncation + 1:
        return start
    shocks = [short_filter(-coefficients, start), jnp.sqrt(variance) * noise[..., truncation + 1 :]]
    return recursive_filter(coefficients, jnp.concatenate(shocks, axis=-1))


def _predict_and_perturb(params: Process, noise: Array) -> tuple[Array, Array, Array]:
    """The paths, and the coefficients and error variance of the last predictor."""

    def visit(carry: tuple[Array, ...], predictor: Predictor, t: Array) -> tuple[tuple[Array, ...], None]:
        paths = carry[0]
        value = jnp.sqrt(predictor.variance) * noise[..., t] - jnp.sum(predictor.by_time * paths, axis=-1)
        return (paths.at[..., t].set(value), -predictor.by_lag[1:], predictor.variance), None

    covariances = acvf(params, noise.shape[-1])
    return scan_predictors(covariances, visit, (jnp.zeros_like(noise), covariances[1:], covariances[0]))[0]
