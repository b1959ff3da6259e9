"""Fractional weights as a sum of a few geometric sequences, so that a recursion can carry all their lags.

By Euler's beta integral the coefficient of B^k in (1 - B)^-d is sin(πd) / π ∫ e^{-s(k+d)} (1 - e^{-s})^-d ds.
The trapezoidal rule in log s converges geometrically. Its nodes with s n < 2 are endless, but there e^{-sk} is nearly
a polynomial in s, so a few Chebyshev nodes stand in for them all.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array

SPACING = 1 / 3
_FASTEST, _SLOW, _CONSTANT = 28.0, 2.0, 1e-12
_SLOW_NODES = 11


@functools.cache
def laplace_rule(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For integrals of e^{-sk} with k up to n: the nodes s, the few that are kept, and each node's shares of those."""
    nodes = np.exp(np.arange(np.log(_FASTEST), np.log(_CONSTANT / n), -SPACING))
    fast = int(np.sum(nodes * n > _SLOW))
    points, degree = np.polynomial.chebyshev.chebpts1(_SLOW_NODES), _SLOW_NODES - 1
    at_points, at_nodes = (
        np.polynomial.chebyshev.chebvander(x, degree) for x in (points, 2 * n * nodes[fast:] / _SLOW - 1)
    )
    shares = np.eye(len(nodes), fast + _SLOW_NODES)
    shares[fast:, fast:] = at_nodes @ np.linalg.inv(at_points)
    return nodes, np.r_[nodes[:fast], (points + 1) * _SLOW / (2 * n)], shares


def fractional_exponentials(d: Array, n: int) -> tuple[Array, Array]:
    """Ratios r and weights w such that Σ w r^j is the coefficient of B^(j+1) in (1 - B)^-d, for j < n.

    For -1 ≤ d ≤ 1, to 1e-10 of each coefficient. There are 3 log n + 20 terms.
    """
    nodes, kept, shares = (part.astype(d.dtype) for part in laplace_rule(n))
    masses = SPACING * nodes * jnp.exp(-(1 + d) * nodes - d * np.log(-np.expm1(-nodes)))
    # The rest is a geometric series. Its pole at d = 1 cancels the sine's zero.
    rest = jnp.where(d == 1, jnp.finfo(d.dtype).eps, 1 - d)
    sine = jnp.sin(np.pi * jnp.where(d > 0.5, rest, d)) / np.pi
    masses = masses * jnp.where(np.arange(len(nodes)) == len(nodes) - 1, -1 / jnp.expm1(-SPACING * rest), 1)
    weights = sine * jnp.sum(masses[:, None] * shares, axis=0)
    # The integral converges too slowly at the first lag, which gets a term of its own.
    return jnp.asarray(np.r_[np.exp(-kept), 0], d.dtype), jnp.append(weights, d - weights.sum())
