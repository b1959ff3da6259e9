"""Exact fractional Gaussian noise and fractional Brownian motion."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.numerics.convolution import fft_length
from jaxfi.process.arrays import check_length
from jaxfi.process.fgn import fgn_acvf
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def simulate_fgn(
    key: Array, hurst: ArrayLike, n: int, shape: tuple[int, ...] = (), *, sigma2: ArrayLike = 1.0
) -> Array:
    """Exact fractional Gaussian noise of variance `sigma2` and shape (*shape, n), in O(n log n).

    The result is NaN unless 0 < hurst < 1 and sigma2 > 0.
    """
    half = fft_length(check_length(n))
    acvf = fgn_acvf(hurst, half + 1, sigma2=sigma2)
    return circulant_paths(acvf, jax.random.normal(key, (*shape, 2 * half), acvf.dtype))[..., :n]


@with_usual_promotion
def simulate_fbm(
    key: Array,
    hurst: ArrayLike,
    n: int,
    shape: tuple[int, ...] = (),
    *,
    sigma2: ArrayLike = 1.0,
    dt: ArrayLike = 1.0,
) -> Array:
    """Fractional Brownian motion at the n times dt, 2 dt, ..., n dt, with var B(t) = sigma2 t^2H.

    B(0) = 0 is not included, so the shape is (*shape, n). The result is NaN unless dt > 0.
    """
    step_variance = jnp.where(jnp.asarray(dt) > 0, sigma2 * jnp.power(dt, 2 * hurst), jnp.nan)
    return jnp.cumsum(simulate_fgn(key, hurst, n, shape, sigma2=step_variance), axis=-1)


@jax.jit
def circulant_paths(acvf: Array, noise: Array) -> Array:
    """C^(1/2) noise, for the circulant C of size 2k that holds the lags 0..k of `acvf` (Davies and Harte).

    The first k + 1 values have exactly these autocovariances. For fractional Gaussian noise the
    eigenvalues of C are never negative but for rounding.
    """
    eigenvalues = jnp.fft.rfft(jnp.concatenate([acvf, acvf[-2:0:-1]])).real
    return jnp.fft.irfft(jnp.sqrt(jnp.maximum(eigenvalues, 0)) * jnp.fft.rfft(noise), noise.shape[-1])
