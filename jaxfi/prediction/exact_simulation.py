"""Exact sample paths, for ARFIMA in O(n log n), with no burn-in and no circulant embedding to fail."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.process.base import Process, or_white_noise


@jax.jit
def exact_paths(params: Process, noise: Array) -> Array:
    """L noise, where L L' is the covariance matrix of the model; NaN if it is not stationary.

    `noise` (..., n) has unit variance and the precision of `params`, as `as_arrays` returns them.
    """
    valid, params = or_white_noise(params)
    params = params.invertible(noise.shape[-1])
    return jnp.where(
        valid, jnp.sqrt(params.sigma2) * params.solver(noise.shape[-1], one_step=True).color(noise), jnp.nan
    )
