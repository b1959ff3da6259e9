"""Autocovariances and autocorrelations of any process."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.numerics.levinson import partial_autocorrelations
from jaxfi.process.arrays import check_length
from jaxfi.process.base import Process, as_arrays, or_white_noise
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def acvf(params: Process, n: int) -> Array:
    """Autocovariances at lags 0..n-1; NaN if the model is not stationary."""
    return _acvf(as_arrays(params), check_length(n))


@with_usual_promotion
def acf(params: Process, n: int) -> Array:
    """Autocorrelations at lags 0..n-1; NaN if the model is not stationary.

    Examples:
        >>> print(f"{jaxfi.acf(jaxfi.Params(d=0.2), 3)[1]:.3f}")  # d / (1 - d)
        0.250
    """
    covariances = acvf(params, n)
    return covariances / covariances[0]


@with_usual_promotion
def pacf(params: Process, n: int) -> Array:
    """Partial autocorrelations at lags 0..n-1, in O(n²). Lag 0 is 1, as in statsmodels."""
    return partial_autocorrelations(acvf(params, n))


@partial(jax.jit, static_argnums=1)
def _acvf(params: Process, n: int) -> Array:
    valid, params = or_white_noise(params)
    return jnp.where(valid, params.acvf(n), jnp.nan)
