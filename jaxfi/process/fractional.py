"""The operator (1 - B)^d and fractional noise, (1 - B)^d w = e."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.numerics.convolution import convolve
from jaxfi.numerics.recursions import running_product
from jaxfi.process.arrays import as_series
from jaxfi.runtime.settings import with_usual_promotion

_STIRLING_FROM = 48
_WHOLE_TERMS, _AVERAGED_TERMS = 11, 21
"""Enough terms of the series in `noise_variance` to leave its error at rounding."""


def _lags(d: Array, n: int) -> Array:
    """1, 1, 2, 3, ...: lag 0 is never used, and must not divide by zero."""
    return jnp.maximum(jnp.arange(n, dtype=d.dtype), 1)


def fractional_weights(d: Array, n: int) -> Array:
    """The first n coefficients of (1 - B)^d: the products of (k - 1 - d) / k."""
    return running_product(1 - (1 + d) / _lags(d, n))


@with_usual_promotion
def frac_diff(x: ArrayLike, d: ArrayLike) -> Array:
    """(1 - B)^d x along the last axis, for any d, with zeros before the first observation.

    The mean is not removed. `frac_diff(frac_diff(x, d), -d)` is x again.
    """
    if jnp.ndim(d) != 0:
        raise InputError("d must be one number. Use jax.vmap to give each series its own d.")
    return _frac_diff(as_series(x), jnp.asarray(d))


@jax.jit
def _frac_diff(x: Array, d: Array) -> Array:
    x = x.astype(jnp.result_type(x, d))
    d = d.astype(x.dtype)
    # An FFT would spread one missing value over the whole series, its past included.
    missing = ~jnp.isfinite(x)
    first_missing = jnp.min(jnp.where(missing, jnp.arange(x.shape[-1]), x.shape[-1]), -1, keepdims=True)
    filtered = convolve(fractional_weights(d, x.shape[-1]), jnp.where(missing, 0, x))
    return jnp.where(jnp.arange(x.shape[-1]) < first_missing, filtered, jnp.nan)


def noise_variance(d: Array) -> Array:
    """The variance of fractional noise with unit shocks: Γ(1 - 2d) / Γ(1 - d)², for d < 1/2.

    Its logarithm is Σ (-1)^k log(1 - 2d/k) - d log 4, and Euler's average of the last partial sums is exact to
    rounding. The derivatives of `gammaln` would be slow to compile.
    """
    tails = np.cumsum([math.comb(_AVERAGED_TERMS, j) for j in range(_AVERAGED_TERMS)]) / 2**_AVERAGED_TERMS
    shares = np.r_[np.ones(_WHOLE_TERMS), tails[::-1]]
    k = np.arange(1, len(shares) + 1)
    terms = ((-1) ** k * shares).astype(d.dtype) * jnp.log1p((-2 / k).astype(d.dtype) * d)
    return jnp.exp(jnp.sum(terms) - math.log(4) * d)


def noise_acvf(d: Array, n: int) -> Array:
    """The autocovariances g of fractional noise."""
    return noise_variance(d) * running_product(_acvf_ratios(d, n))


def _acvf_ratios(d: Array, n: int) -> Array:
    """g(h) / g(h - 1) = (h - 1 + d) / (h - d)."""
    return 1 - (1 - 2 * d) / (_lags(d, n) - d)


def noise_mean_variance(d: Array, n: Array) -> Array:
    """The variance of the mean of n values of fractional noise, at a cost that does not grow with n.

    Summing `noise_acvf` gives g(0) (1 + (1 + d) (P - 1) / 2a) / n², where a = d + 1/2 and P is the product
    of 1 + 2a / (k - d) over 0 < k < n. Stirling's series gives all but its first factors, to 1e-12.
    """
    a = jnp.where(d == -0.5, jnp.finfo(d.dtype).eps, d + 0.5)
    k, first = jnp.arange(1, _STIRLING_FROM, dtype=d.dtype), jnp.minimum(n, _STIRLING_FROM)

    def log_gamma_ratio(x: Array) -> Array:
        """log Γ(x + 1/2 + a) - log Γ(x + 1/2 - a)."""
        return a * (2 * jnp.log(x) - (a**2 - 1 / 4) * (1 / 3 + (a**2 - 7 / 12) / (10 * x**2)) / x**2)

    head = jnp.sum(jnp.where(k < n, jnp.log1p(2 * a / (k - d)), 0))
    growth = jnp.expm1(head + log_gamma_ratio(n) - log_gamma_ratio(first))
    return noise_variance(d) * (1 + (1 + d) * growth / (2 * a)) / n**2


class NoiseFactor(NamedTuple):
    """The inverse Cholesky factor W of fractional noise, as diagonal × Toeplitz × diagonal.

    The Levinson coefficients are known in closed form (Hosking, 1981), and the one-step error is
    e_t = (π * (a w))_t / a_t with variance v_t, where π holds the weights of (1 - B)^d.
    """

    d: Array
    a: Array
    variance: Array
    weights: Array
    scale: Array
    """1 / (a_t √v_t)."""

    def whiten(self, w: Array) -> Array:
        """W w: the standardised one-step errors."""
        return convolve(self.weights, self.a * w) * self.scale

    def color(self, noise: Array) -> Array:
        """W⁻¹ noise: the fractional noise with these standardised one-step errors."""
        scaled = self.a * jnp.sqrt(self.variance) * noise
        return convolve(fractional_weights(-self.d, len(self.a)), scaled) / self.a


def noise_factor(d: Array, n: int) -> NoiseFactor:
    """The factor for n observations."""
    return NoiseFactor(d, *noise_sequences(d, n, False))


@partial(jax.custom_jvp, nondiff_argnums=(1, 2))
def noise_sequences(d: Array, n: int, with_acvf: bool) -> Array:
    """The arrays of a `NoiseFactor` as rows, and then perhaps `noise_acvf`, all from one running product.

    a_t = Π (k - d) / k and v_t = g(0) Π (1 - (d / (k - d))²).
    """
    lags, g0 = _lags(d, n), noise_variance(d)
    partials = d / (lags - d)
    ratios = [1 - d / lags, 1 - partials**2, _acvf_ratios(d, n)]
    a, shrinkage, *acf = running_product(jnp.stack(ratios[: 2 + with_acvf]))
    variance, weights = g0 * shrinkage, jnp.where(jnp.arange(n) == 0, 1, -partials * a)
    return jnp.stack([a, variance, weights, jax.lax.rsqrt(variance) / a, *(g0 * row for row in acf)])


@noise_sequences.defjvp
@with_usual_promotion
def _sequences_jvp(n: int, with_acvf: bool, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """d is one number, so a gradient needs only the slopes, which are less to compile than a backward pass."""
    rows_at = partial(noise_sequences.fun, n=n, with_acvf=with_acvf)
    rows, slopes = jax.jvp(rows_at, primals, (jnp.ones_like(primals[0]),))
    return rows, slopes * tangents[0]
