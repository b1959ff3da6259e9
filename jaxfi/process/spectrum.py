"""The spectral density."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.process.factors import Seasonal, memory_at_zero
from jaxfi.process.params import Params, as_arrays, or_white_noise
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def spectral_density(params: Params, freqs: ArrayLike) -> Array:
    """f(λ) = sigma2 / 2π · |θ(e^iλ)|² / |φ(e^iλ)|² · |2 sin(λ/2)|^(-2d), at frequencies in radians.

    Each factor of `memory` multiplies it by its own gain to the power -d, and `noise` adds to it.
    It integrates to the variance over (-π, π], and is NaN if the model is not stationary.
    """
    freqs = jnp.asarray(freqs)
    params = as_arrays(params, freqs)
    return _spectral_density(params, freqs.astype(params.d.dtype))


@jax.jit
def _spectral_density(params: Params, freqs: Array) -> Array:
    valid, params = or_white_noise(params)
    return jnp.where(valid, pseudo_spectrum(params, freqs), jnp.nan)


@jax.jit
def pseudo_spectrum(params: Params, freqs: Array) -> Array:
    """The formula of `spectral_density` for any d, which nonstationary series follow away from zero."""
    waves = harmonics(freqs, jnp.arange(1, max(len(params.ar), len(params.ma)) + 1))
    arma = squared_gain(-params.ma, waves) / squared_gain(params.ar, waves)
    if params.is_plain:
        return params.sigma2 / (2 * jnp.pi) * arma * jnp.abs(2 * jnp.sin(freqs / 2)) ** (-2 * params.d)
    # At frequency zero d and the seasons share one pole, which must not come out as zero times infinity.
    at_zero = jnp.abs(2 * jnp.sin(freqs / 2)) ** (-2 * memory_at_zero(params.d, params.memory))
    for factor in params.memory:
        gain = factor.gain(freqs)
        if isinstance(factor, Seasonal):
            gain = jnp.where(
                freqs == 0, factor.period**2, gain / jnp.where(freqs == 0, 1, 4 * jnp.sin(freqs / 2) ** 2)
            )
        arma = arma * gain**-factor.d
    return (params.sigma2 * arma * at_zero + noise_spectrum(params.noise, freqs)) / (2 * jnp.pi)


def noise_spectrum(noise: Array | None, freqs: Array) -> Array | float:
    """2π times that of noise with this variance, or with these autocovariances."""
    if noise is None:
        return 0.0
    noise = jnp.ravel(noise)
    return noise[0] + 2 * jnp.tensordot(noise[1:], harmonics(freqs, jnp.arange(1, len(noise)))[0], 1)


def harmonics(freqs: Array, lags: Array) -> tuple[Array, Array]:
    """cos(lag λ) and sin(lag λ), each with a first axis of lags."""
    angles = lags.astype(freqs.dtype).reshape(-1, *[1] * freqs.ndim) * freqs
    return jnp.cos(angles), jnp.sin(angles)


def squared_gain(coefficients: Array, waves: tuple[Array, Array]) -> Array:
    """|1 - Σ c_j exp(i lag_j λ)|², from `harmonics` at the coefficients' lags."""
    real, imaginary = 1.0, jnp.zeros(waves[0].shape[1:], waves[0].dtype)
    for j, coefficient in enumerate(coefficients):
        real, imaginary = real - coefficient * waves[0][j], imaginary + coefficient * waves[1][j]
    return real**2 + imaginary**2
