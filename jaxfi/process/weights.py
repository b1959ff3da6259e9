"""The moving-average and autoregressive forms of any process."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.process.arrays import check_length
from jaxfi.process.base import Process, as_arrays, or_white_noise
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def psi_weights(params: Process, n: int) -> Array:
    """ψ_0..ψ_{n-1} in y_t = Σ ψ_j e_{t-j}, the impulse response. d may be 1/2 or more.

    They are NaN for an invalid model, such as one with an explosive AR root. For a process that is given by its
    autocovariances or its spectrum they come from the best predictor on a long past, to about three digits.
    """
    return _weights(as_arrays(params), check_length(n), inverse=False)


@with_usual_promotion
def pi_weights(params: Process, n: int) -> Array:
    """π_0..π_{n-1} in Σ π_j y_{t-j} = e_t, so π_0 = 1. They exist where `psi_weights` do.

    They grow without bound if an MA root lies inside the unit circle. Like ψ, they ignore the `noise` of `Params`.
    """
    return _weights(as_arrays(params), check_length(n), inverse=True)


@partial(jax.jit, static_argnames=("n", "inverse"))
def _weights(params: Process, n: int, inverse: bool) -> Array:
    valid, params = or_white_noise(params, highest_d=jnp.inf)
    return jnp.where(valid, params.weights(n, inverse), jnp.nan)
