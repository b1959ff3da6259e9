"""Autocovariances of ARFIMA models, with no polynomial roots and no truncated sums.

Below, w is fractional noise with autocovariances g, φ(B) y = w and x = θ(B) y.
docs/algorithms.md derives each step.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.numerics import linalg
from jaxfi.numerics.convolution import short_filter
from jaxfi.numerics.polynomials import pad_to
from jaxfi.numerics.recursions import recursive_filter
from jaxfi.process.fractional import noise_acvf
from jaxfi.process.levinson import partial_autocorrelations
from jaxfi.process.params import Params, as_arrays, check_length, or_white_noise
from jaxfi.process.poles import pole_covariances
from jaxfi.runtime.settings import with_usual_promotion

_FIRST_INTEGRATED_LAG = 64
_STEP = 0.25


@with_usual_promotion
def acvf(params: Params, n: int) -> Array:
    """Autocovariances at lags 0..n-1; NaN if the model is not stationary."""
    return _acvf(as_arrays(params), check_length(n))


@with_usual_promotion
def acf(params: Params, n: int) -> Array:
    """Autocorrelations at lags 0..n-1; NaN if the model is not stationary.

    Examples:
        >>> print(f"{jaxfi.acf(jaxfi.Params(d=0.2), 3)[1]:.3f}")  # d / (1 - d)
        0.250
    """
    covariances = acvf(params, n)
    return covariances / covariances[0]


@with_usual_promotion
def pacf(params: Params, n: int) -> Array:
    """Partial autocorrelations at lags 0..n-1, in O(n²). Lag 0 is 1, as in statsmodels."""
    return partial_autocorrelations(acvf(params, n))


@partial(jax.jit, static_argnums=1)
def _acvf(params: Params, n: int) -> Array:
    valid, params = or_white_noise(params)
    return jnp.where(valid, params.sigma2 * unit_acvf(params, n), jnp.nan)


def unit_acvf(params: Params, n: int) -> Array:
    """`acvf` over sigma2, for parameters that are known to be valid."""
    ar, ma, p, q = params.ar, params.ma, len(params.ar), len(params.ma)
    cross = cross_covariances(params, max(n + q, p + 1))
    head = short_filter(-ar, first_autocovariances(ar, cross))
    gamma = recursive_filter(ar, jnp.concatenate([head, cross[p + 1 :]]))
    two_sided = jnp.concatenate([gamma[1 : q + 1][::-1], gamma])
    signal = short_filter(ma, short_filter(ma, two_sided)[::-1])[::-1][q : q + n]
    return signal if params.noise is None else signal + pad_to(jnp.ravel(params.noise), n) / params.sigma2


def cross_covariances(params: Params, n: int) -> Array:
    """c(h) = cov(y_t, w_{t+h}) for h = 0..n-1, from c(h) = g(h) + Σ ar_i c(h + i) run backwards."""
    d, ar, p = params.d, params.ar, len(params.ar)
    if params.memory:
        g, seeds = pole_covariances(d, params.memory, ar, n)
    elif p == 0:
        return noise_acvf(d, n)
    else:
        far = max(n, _FIRST_INTEGRATED_LAG)
        g, beyond = jnp.split(noise_acvf(d, far + p), [far])
        seeds = beyond / (1 - jnp.sum(ar)) + _tail_integral(d, ar, far)
    backwards = jnp.concatenate([short_filter(-ar, seeds[::-1]), g[::-1]])
    return recursive_filter(ar, backwards)[::-1][:n]


def _tail_integral(d: Array, ar: Array, far: int) -> Array:
    """(sin πd / π) ∫₀¹ x^(h+d-1) (1-x)^(-2d) (1/φ(x) - 1/φ(1)) dx for h = far..far+p-1.

    With x = exp(-u) and u = exp(s) / far the integrand is smooth and decays at both ends, so the
    trapezoid rule in s is exact to rounding.
    """
    u = np.exp(np.arange(-44, 4 + _STEP, _STEP)) / far
    lags = np.arange(len(ar))[:, None]
    constant = partial(jnp.asarray, dtype=d.dtype)
    at_one = 1 - jnp.sum(ar)
    drop = jnp.sum(ar[:, None] * constant(np.expm1(-(lags + 1) * u)), axis=0)  # φ(1) - φ(x)
    density = jnp.exp(constant(np.log(u)) - d * constant(u + 2 * np.log(-np.expm1(-u))))
    terms = constant(np.exp(-(far + lags) * u)) * (density * drop / (at_one - drop))
    return _STEP * jnp.sin(jnp.pi * d) / (jnp.pi * at_one) * jnp.sum(terms, axis=1)


def first_autocovariances(ar: Array, cross: Array) -> Array:
    """γ_y(0..p), from γ_y(h) - Σ ar_i γ_y(|h - i|) = c(h)."""
    p = len(ar)
    if p == 0:
        return cross[:1]
    if p == 1:  # The commonest models need not wait for a general solver to compile.
        return (cross[:2] + ar * cross[:2][::-1]) / ((1 - ar) * (1 + ar))
    if p == 2:
        (a, b), (c0, c1, c2) = ar, cross[:3]
        variance = ((1 - b) * (c0 + b * c2) + a * (1 + b) * c1) / ((1 + b) * (1 - b - a) * (1 - b + a))
        first = (c1 + a * variance) / (1 - b)
        return jnp.stack([variance, first, c2 + a * first + b * variance])
    h, lag = np.indices((p + 1, p + 1))
    padded = jnp.pad(ar, (p + 1, p))
    system = jnp.eye(p + 1, dtype=ar.dtype) - padded[p + h - lag] - jnp.where(lag > 0, padded[p + h + lag], 0)
    return linalg.solve(system, cross[: p + 1])
