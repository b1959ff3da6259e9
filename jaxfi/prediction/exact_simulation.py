"""Exact sample paths in O(n log n), with no burn-in and no circulant embedding to fail."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.numerics.convolution import delay
from jaxfi.process.invertibility import with_invertible_ma
from jaxfi.process.one_step import color
from jaxfi.process.params import Params, or_white_noise

_MOST_DIFFERENCES = 3


@jax.jit
def exact_paths(params: Params, noise: Array) -> Array:
    """L noise, where L L' is the covariance matrix of the model; NaN if it is not stationary.

    `noise` (..., n) has unit variance and the precision of `params`, as `as_arrays` returns them.
    """
    valid, params = or_white_noise(params)
    params = with_invertible_ma(params, noise.shape[-1])
    return jnp.where(valid, jnp.sqrt(params.sigma2) * color(params, noise), jnp.nan)


def after_differences(params: Params, count: Any) -> Params:
    """The model of a series' differences. With noise there may be three at most."""
    noise = params.noise
    if noise is not None:
        noise = jnp.pad(jnp.ravel(noise), (0, _MOST_DIFFERENCES))
        for taken in range(_MOST_DIFFERENCES):
            noise = jnp.where(
                taken < count, 2 * noise - delay(noise, -1) - jnp.append(noise[1], noise[:-1]), noise
            )
        noise = jnp.where(count > _MOST_DIFFERENCES, jnp.nan, noise)
    return dataclasses.replace(params, d=params.d - count, noise=noise)
