"""Autocovariances of ARFIMA models, with no polynomial roots and no truncated sums.

Below, w is fractional noise with autocovariances g, φ(B) y = w and x = θ(B) y.
docs/algorithms.md derives each step.
"""

from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.numerics import linalg
from jaxfi.numerics.convolution import delay, short_filter
from jaxfi.numerics.recursions import recursive_filter
from jaxfi.process.factors import Factors
from jaxfi.process.fractional import noise_acvf
from jaxfi.process.poles import pole_covariances

_FIRST_INTEGRATED_LAG, _STEP = 64, 0.25
"""From this lag on, the trapezoid rule of `_tail_integral` with this step is exact to rounding."""
MOST_DIFFERENCES = 3
"""A process has room for so many by default: two that a fit may take, and one that a simulation may add."""


def arfima_acvf(d: Array, ar: Array, ma: Array, memory: Factors, n: int) -> Array:
    """The autocovariances of x for shocks of unit variance, for parameters that are known to be valid."""
    p, q = len(ar), len(ma)
    cross = cross_covariances(d, ar, max(n + q, p + 1), memory)
    head = short_filter(-ar, first_autocovariances(ar, cross))
    gamma = recursive_filter(ar, jnp.concatenate([head, cross[p + 1 :]]))
    two_sided = jnp.concatenate([gamma[1 : q + 1][::-1], gamma])
    return short_filter(ma, short_filter(ma, two_sided)[::-1])[::-1][q : q + n]


def noise_lags(p: int, n: int) -> int:
    """How many autocovariances of the noise n cross-covariances need."""
    return max(n, _FIRST_INTEGRATED_LAG) + p if p else n


def cross_covariances(d: Array, ar: Array, n: int, memory: Factors = (), acvf: Array | None = None) -> Array:
    """c(h) = cov(y_t, w_{t+h}) for h < n, from c(h) = g(h) + Σ ar_i c(h + i) run backwards. `acvf` is g, if known."""
    if memory:
        g, seeds = pole_covariances(d, memory, ar, n)
    else:
        acvf = noise_acvf(d, noise_lags(len(ar), n)) if acvf is None else acvf
        if len(ar) == 0:
            return acvf
        g, beyond = jnp.split(acvf, [len(acvf) - len(ar)])
        seeds = beyond / (1 - jnp.sum(ar)) + _tail_integral(d, ar, len(g))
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


def differenced_acvf(acvf: Array, count: Array | int, most: int) -> Array:
    """The few autocovariances of a moving average after `count` differences; NaN past `most`."""
    acvf = jnp.pad(jnp.ravel(acvf), (0, most))
    for taken in range(most):
        acvf = jnp.where(taken < count, 2 * acvf - delay(acvf, -1) - jnp.append(acvf[1], acvf[:-1]), acvf)
    return jnp.where(count > most, jnp.nan, acvf)
