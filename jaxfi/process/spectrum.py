"""The spectral density of any process."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.process.base import Process, as_arrays, or_white_noise
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def spectral_density(params: Process, freqs: ArrayLike) -> Array:
    """f(λ) at frequencies in radians. It integrates to the variance over (-π, π], and is NaN for an invalid model.

    For `Params` it is sigma2 / 2π · |θ(e^iλ)|² / |φ(e^iλ)|² · |2 sin(λ/2)|^(-2d). Each factor of `memory` multiplies
    that by its own gain to the power -d, and `noise` adds to it. For d of 1/2 or more the same formula is the
    pseudo-spectrum, which the periodogram follows away from frequency zero.
    """
    freqs = jnp.asarray(freqs)
    params = as_arrays(params, freqs)
    return _spectral_density(params, freqs.astype(params.dtype))


@jax.jit
def _spectral_density(params: Process, freqs: Array) -> Array:
    valid, params = or_white_noise(params, highest_d=jnp.inf)
    return jnp.where(valid, params.spectrum(freqs), jnp.nan)
