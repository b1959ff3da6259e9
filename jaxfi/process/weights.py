"""The moving-average and autoregressive forms of a model."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.process.convolution import short_filter
from jaxfi.process.fractional import fractional_weights
from jaxfi.process.params import Params, as_arrays, check_length, or_white_noise
from jaxfi.process.recursions import recursive_filter
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def psi_weights(params: Params, n: int) -> Array:
    """ψ_0..ψ_{n-1} in y_t = Σ ψ_j e_{t-j}, the impulse response; NaN if the model is not stationary."""
    return _weights(as_arrays(params), check_length(n), inverse=False)


@with_usual_promotion
def pi_weights(params: Params, n: int) -> Array:
    """π_0..π_{n-1} in Σ π_j y_{t-j} = e_t, so π_0 = 1; NaN if the model is not stationary.

    They grow without bound if an MA root lies inside the unit circle.
    """
    return _weights(as_arrays(params), check_length(n), inverse=True)


@partial(jax.jit, static_argnames=("n", "inverse"))
def _weights(params: Params, n: int, inverse: bool) -> Array:
    valid, params = or_white_noise(params)
    d, ar, ma = (-params.d, -params.ma, -params.ar) if inverse else (params.d, params.ar, params.ma)
    return jnp.where(valid, impulse_response(d, ar, ma, n), jnp.nan)


def impulse_response(d: Array, ar: Array, ma: Array, n: int) -> Array:
    """The first n coefficients of θ(B) / (φ(B) (1 - B)^d), for any d."""
    return arma_filter(ar, ma, fractional_weights(-d, n))


def arma_filter(ar: Array, ma: Array, x: Array) -> Array:
    """θ(B) / φ(B) x, with zeros before the first observation."""
    return recursive_filter(ar, short_filter(ma, x))


def inverse_arma_filter(ar: Array, ma: Array, x: Array) -> Array:
    """φ(B) / θ(B) x, with zeros before the first observation."""
    return arma_filter(-ma, -ar, x)
