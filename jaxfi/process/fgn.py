"""Fractional Gaussian noise: the increments of fractional Brownian motion, with H = d + 1/2."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.process.arrays import check_length
from jaxfi.runtime.settings import with_usual_promotion

_SUMMED_ALIASES = 8
# B_2k / (2k)!, the Euler-Maclaurin coefficients.
_TAIL_COEFFICIENTS = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160)


@with_usual_promotion
def fgn_acvf(hurst: ArrayLike, n: int, *, sigma2: ArrayLike = 1.0) -> Array:
    """γ(k) = sigma2 (|k-1|^2H - 2|k|^2H + |k+1|^2H) / 2 at lags 0..n-1 (Geweke and Porter-Hudak, section 1).

    `sigma2` is the variance of the noise. The result is NaN unless 0 < hurst < 1 and sigma2 > 0.
    """
    return _acvf(*_parameters(hurst, sigma2), check_length(n))


@with_usual_promotion
def fgn_spectral_density(hurst: ArrayLike, freqs: ArrayLike, *, sigma2: ArrayLike = 1.0) -> Array:
    """f(λ) = sigma2 Γ(2H+1) sin(πH) (1 - cos λ) / π · Σ_k |λ + 2πk|^(-2H-1), at frequencies in radians.

    It integrates to `sigma2` over (-π, π]. The result is NaN unless 0 < hurst < 1 and sigma2 > 0.
    """
    freqs = jnp.asarray(freqs)
    hurst, sigma2 = _parameters(hurst, sigma2, freqs)
    return _spectral_density(hurst, sigma2, freqs.astype(hurst.dtype))


def _parameters(hurst: ArrayLike, sigma2: ArrayLike, *data: Array) -> tuple[Array, Array]:
    if jnp.ndim(hurst) or jnp.ndim(sigma2):
        raise InputError("hurst and sigma2 must each be one number. Use jax.vmap for many models.")
    dtype = jnp.result_type(hurst, sigma2, *data, float)
    hurst, sigma2 = jnp.asarray(hurst, dtype), jnp.asarray(sigma2, dtype)
    return hurst, jnp.where((hurst > 0) & (hurst < 1) & (sigma2 > 0), sigma2, jnp.nan)


@partial(jax.jit, static_argnames="n")
def _acvf(hurst: Array, sigma2: Array, n: int) -> Array:
    # The second difference cancels to nothing at long lags, so use (1 ± 1/k)^2H = exp(even ± odd).
    lags = jnp.arange(2, max(n, 2), dtype=hurst.dtype)
    even, odd = hurst * jnp.log1p(-(lags**-2)), 2 * hurst * jnp.arctanh(1 / lags)
    later = lags ** (2 * hurst) * (jnp.expm1(even) * jnp.cosh(odd) + 2 * jnp.sinh(odd / 2) ** 2)
    first = jnp.stack([jnp.ones_like(hurst), 2 ** (2 * hurst - 1) - 1])
    return sigma2 * jnp.concatenate([first, later])[:n]


@jax.jit
def _spectral_density(hurst: Array, sigma2: Array, freqs: Array) -> Array:
    cycles = freqs / (2 * jnp.pi)
    cycles = jnp.abs(cycles - jnp.round(cycles))
    power = 2 * hurst + 1
    aliases = _hurwitz_zeta(power, jnp.stack([1 + cycles, 1 - cycles])).sum(axis=0)
    # Keeping the k = 0 term apart gives the right limit at λ = 0.
    shape = jnp.sinc(cycles) ** 2 * (cycles ** (2 - power) + cycles**2 * aliases)
    return sigma2 * jnp.exp(gammaln(power)) * jnp.sin(jnp.pi * hurst) * (2 * jnp.pi) ** (1 - power) * shape


def _hurwitz_zeta(power: Array, offset: Array) -> Array:
    """Σ_{k≥0} (k + offset)^-power by Euler-Maclaurin. JAX's own has no derivative in the power."""
    terms = offset[..., None] + jnp.arange(_SUMMED_ALIASES, dtype=offset.dtype)
    edge = offset + _SUMMED_ALIASES
    tail, rising = edge / (power - 1) + 0.5, power / edge
    for k, coefficient in enumerate(_TAIL_COEFFICIENTS):
        tail += coefficient * rising
        rising *= (power + 2 * k + 1) * (power + 2 * k + 2) / edge**2
    return jnp.sum(terms**-power, axis=-1) + tail * edge**-power
