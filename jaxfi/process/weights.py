"""The moving-average and autoregressive forms of a model."""

import dataclasses
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.numerics.convolution import convolve, short_filter
from jaxfi.numerics.recursions import recursive_filter
from jaxfi.process.factors import Seasonal
from jaxfi.process.fractional import fractional_weights
from jaxfi.process.params import Params, as_arrays, check_length, or_white_noise
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def psi_weights(params: Params, n: int) -> Array:
    """ψ_0..ψ_{n-1} in y_t = Σ ψ_j e_{t-j}, the impulse response; NaN if the model is not stationary."""
    return _weights(as_arrays(params), check_length(n), inverse=False)


@with_usual_promotion
def pi_weights(params: Params, n: int) -> Array:
    """π_0..π_{n-1} in Σ π_j y_{t-j} = e_t, so π_0 = 1; NaN if the model is not stationary.

    They grow without bound if an MA root lies inside the unit circle. Like ψ, they ignore any `noise`.
    """
    return _weights(as_arrays(params), check_length(n), inverse=True)


@partial(jax.jit, static_argnames=("n", "inverse"))
def _weights(params: Params, n: int, inverse: bool) -> Array:
    valid, params = or_white_noise(params)
    if inverse:
        memory = [dataclasses.replace(factor, d=-factor.d) for factor in params.memory]
        params = Params(-params.d, -params.ma, -params.ar, memory=memory)
    return jnp.where(valid, impulse_response(params, n), jnp.nan)


def impulse_response(params: Params, n: int) -> Array:
    """The first n coefficients of θ(B) / (φ(B) (1 - B)^d) over the other factors, for any d."""
    weights = fractional_weights(-params.d, n)
    for factor in params.memory:
        own = fractional_weights(-factor.d, n)
        if isinstance(factor, Seasonal):
            own = jnp.zeros_like(own).at[:: factor.period].set(own[: -(-n // factor.period)])
        else:  # The factor is (1 - e^{iω} B) (1 - e^{-iω} B).
            angles = factor.frequency * jnp.arange(n, dtype=own.dtype)
            own = sum(convolve(part, part) for part in (own * jnp.cos(angles), own * jnp.sin(angles)))  # type: ignore[assignment]
        weights = convolve(own, weights)
    return arma_filter(params.ar, params.ma, weights)


def arma_filter(ar: Array, ma: Array, x: Array) -> Array:
    """θ(B) / φ(B) x, with zeros before the first observation."""
    return recursive_filter(ar, short_filter(ma, x))


def inverse_arma_filter(ar: Array, ma: Array, x: Array) -> Array:
    """φ(B) / θ(B) x, with zeros before the first observation."""
    return arma_filter(-ma, -ar, x)
