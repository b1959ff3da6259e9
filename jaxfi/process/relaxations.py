"""Fractional and tempered noise as a sum of a few AR(1) processes.

With z = |1 - exp(iλ)|², an AR(1) with the coefficient r has the spectrum r / (t + z) times a constant, where
t = (1 - r)² / r. A power of z is an integral of those:

    (t₀ + z)^-d = sin(πd) / π ∫ τ^-d / (t₀ + τ + z) dτ,   over τ > 0

The trapezoidal rule in log τ has the same small relative error at every frequency. Its nodes are endless in both
directions, but out there the integrand is nearly a polynomial, so a few Chebyshev nodes stand in for each tail. Their
weights come from geometric series, whose sums also continue the formula beyond 0 < d < 1.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

_SPACING = 1.1
"""The step of the trapezoidal rule in log τ. The spectrum's relative error is 2 exp(-2π² / spacing), which is 3e-8."""
_FASTEST, _SLOWEST = 32.0, 0.7
"""The upper tail of the integral begins at τ = `_FASTEST`, and the lower one at √τ = `_SLOWEST` / n."""
_FAST_NODES, _SLOW_NODES, _TEMPERED_NODES = 6, 6, 10
"""With so many nodes each tail is about as accurate as the trapezoidal rule."""
_DESCENT = 96
"""How many more nodes the rule has below `_SLOWEST`. They reach a tempering that is 1e-22 times as large."""


class Relaxations(NamedTuple):
    """The autocovariances Σ weights ratios^h, plus `white` at lag 0. Some weights may be negative."""

    ratios: Array
    weights: Array
    white: Array


def fractional_relaxations(d: Array, n: int) -> Relaxations:
    """Fractional noise with unit shocks, at lags up to n, for -1 ≤ d < 1/2. The ratios do not depend on d."""
    lowest, count = (_SLOWEST / n) ** 2, _node_count(n)
    spacing = float(np.log(_FASTEST / lowest)) / (count + 1)
    points, shares = _interpolation(_SLOW_NODES)
    roots = lowest**0.5 * points
    # In √τ the lag's exponential is smooth. Its constant term has the variance's pole at d = 1/2.
    moments = _geometric_sums(d, (1 + np.arange(_SLOW_NODES)) / 2, -1, spacing) * lowest ** (0.5 - d)
    slow = moments @ (shares / np.sqrt(4 + roots**2)).astype(d.dtype)
    found = _from_above(d, 0.0, lowest, spacing, count)
    ratios = np.r_[_ratio(roots**2), found.ratios].astype(d.dtype)
    return Relaxations(jnp.asarray(ratios), jnp.append(slow, found.weights), found.white)


def tempered_relaxations(d: Array, tempering: Array, n: int) -> Relaxations:
    """The noise (1 - exp(-tempering) B)^-d e with unit shocks, at lags up to n, for -1 ≤ d ≤ 3."""
    offset, count = 4 * jnp.sinh(tempering.clip(max=20) / 2) ** 2, _node_count(n)
    lowest = offset / 4 + (_SLOWEST / n) ** 2
    spacing = jnp.log(_FASTEST * (1 + offset / 4) / lowest) / (count + 1)
    # The integrand is a polynomial only well below t₀, so the trapezoidal rule goes on until there.
    below = lowest * jnp.exp(-spacing * np.arange(_DESCENT, dtype=d.dtype))
    is_summed = (below > offset / 2) & (np.arange(_DESCENT) < _DESCENT - 1)
    edge, below = below[is_summed.sum()], jnp.where(is_summed, below, lowest)
    points, shares = (part.astype(d.dtype) for part in _interpolation(_TEMPERED_NODES))
    tail = _geometric_sums(d, 1.0 + np.arange(_TEMPERED_NODES), -1, spacing) * edge ** (1 - d) @ shares
    masses = jnp.append(tail, is_summed * spacing * _sine(d) * below ** (1 - d))
    slow = offset + jnp.append(edge * points, below)

    points, shares = (part.astype(d.dtype) for part in _interpolation(_SLOW_NODES + 1))
    least, span = _rate(offset), _rate(offset + lowest) - _rate(offset)
    places = (_rate(slow) - least) / span
    # The derivative of `jnp.vander` is NaN at zero.
    powers = jnp.stack([places**power for power in range(len(points))], axis=1)
    found = _from_above(d, offset, lowest, spacing, count)
    ratios = jnp.append(jnp.exp(-least - span * points), found.ratios)
    weights = jnp.append(masses * _variance(slow) @ powers @ shares, found.weights)
    return Relaxations(ratios, jnp.exp(d * least) * weights, jnp.exp(d * least) * found.white)


def _node_count(n: int) -> int:
    return int(np.ceil(np.log(_FASTEST * (n / _SLOWEST) ** 2) / _SPACING)) - 1


def _from_above(d: Array, offset: Any, lowest: Any, spacing: Any, count: int) -> Relaxations:
    """The part of the integral above `lowest`. The fast tail is interpolated in 1 / τ, where zero is white noise."""
    xp = jnp if isinstance(lowest, Array) else np
    nodes = (lowest * xp.exp(spacing * np.arange(1, count + 2))).astype(d.dtype)
    points, shares = (part.astype(d.dtype) for part in _interpolation(_FAST_NODES))
    tail = _geometric_sums(d, np.arange(float(_FAST_NODES)), 1, spacing) * nodes[-1] ** -d @ shares
    fast = nodes[-1] / points[1:]
    masses = jnp.append(spacing * _sine(d) * nodes[:-1] ** (1 - d), tail[1:] * fast)
    every = offset + xp.concatenate([nodes[:-1], fast])
    return Relaxations(_ratio(every), masses * _variance(every), tail[0])


def _geometric_sums(d: Array, orders: np.ndarray, sign: int, spacing: Any) -> Array:
    """spacing sin(πd) / π / (1 - exp(-spacing p)) at each power p = order + sign d.

    At a whole order the sine vanishes with the denominator, so the two are taken together.
    """
    is_whole, powers = orders % 1 == 0, orders.astype(d.dtype) + sign * d
    x = spacing * powers
    is_small = is_whole & (jnp.abs(x) < 0.01)
    away = jnp.where(is_small, 1, x)
    bernoulli = jnp.where(is_small, 1 + x / 2 + x**2 / 12 - x**4 / 720, away / -jnp.expm1(-away))
    signs = (sign * (-1.0) ** np.floor(orders)).astype(d.dtype)
    return bernoulli * jnp.where(
        is_whole, signs * jnp.sinc(powers), _sine(d) / jnp.where(is_whole, 1, powers)
    )


def _interpolation(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev's points from 0 to 1, and the matrix that takes a measure's moments to weights on them."""
    points = (1 - np.cos(np.pi * np.arange(count) / (count - 0.5))) / 2
    return points, np.linalg.inv(np.vander(points, increasing=True))


def _sine(d: Array) -> Array:
    return jnp.sin(np.pi * d) / np.pi


def _rate(t: Array) -> Array:
    """Minus the logarithm of `_ratio`."""
    return 2 * jnp.arcsinh(jnp.sqrt(t) / 2)


def _ratio(t: Any) -> Any:
    """The coefficient of the AR(1) whose spectrum is 1 / (t + z)."""
    return 2 / (2 + t + (t * (t + 4)) ** 0.5)


def _variance(t: Any) -> Any:
    """The variance of the AR(1) whose spectrum is 1 / (t + z)."""
    return (t * (t + 4)) ** -0.5
