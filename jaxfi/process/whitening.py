"""An ARFIMA series as a regression with white errors, in O(r n log n) for r = max(p, q).

Given the r unseen values z = (y_0, ..., y_{1-r}) of y = x / θ(B), the filtered series
w = φ(B) y is exactly fractional noise and is linear in z. One FFT convolution whitens it. What
remains is to integrate over z, whose distribution given w is known: 2r more columns in the
regression. docs/algorithms.md has the algebra.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.numerics.polynomials import pad_to
from jaxfi.process.autocovariance import cross_covariances, first_autocovariances
from jaxfi.process.fractional import noise_factor
from jaxfi.process.params import Params
from jaxfi.process.weights import inverse_arma_filter


class Whitened(NamedTuple):
    """The regression for k data columns of length n, with sigma2 = 1."""

    rows: Array
    """(2r + k, n): the presample columns [-C̃, M̃], then the whitened data."""
    prior: Array
    """(2r, 2r): [[-Γ, I], [I, 0]], which adds to the presample columns' Gram matrix."""
    variance: Array
    """(n,): the squares of what the rows were divided by."""

    @property
    def presample(self) -> Array:
        return self.rows[: len(self.prior)]

    @property
    def data(self) -> Array:
        return self.rows[len(self.prior) :]


def whiten(d: Array, ar: Array, ma: Array, columns: Array) -> Whitened:
    """Whiten `columns` (k, n) for valid parameters with no MA root inside the unit circle.

    Every step is causal, so padding at the end changes nothing before it.
    """
    n, r = columns.shape[-1], max(len(ar), len(ma))
    noise = noise_factor(d, n)
    if r == 0:
        return Whitened(noise.whiten(columns), jnp.zeros((0, 0), d.dtype), noise.variance)

    cross = cross_covariances(Params(d, ar), n + r)
    covariances = jnp.stack([cross[1 + s : 1 + s + n] for s in range(r)])
    filtered = inverse_arma_filter(ar, ma, jnp.concatenate([-_hankel(ma, r, n), columns]))
    rows = jnp.concatenate([-covariances, filtered[:r] - _hankel(ar, r, n), filtered[r:]])

    gamma = first_autocovariances(pad_to(ar, r) if r > len(ar) > 0 else ar, cross) if len(ar) else cross
    toeplitz = gamma[np.abs(np.subtract.outer(np.arange(r), np.arange(r)))] if r > 1 else gamma[:1, None]
    identity = jnp.eye(r, dtype=d.dtype)
    prior = jnp.block([[-toeplitz, identity], [identity, jnp.zeros_like(identity)]])
    return Whitened(noise.whiten(rows), prior, noise.variance)


def _hankel(coefficients: Array, r: int, n: int) -> Array:
    """Row s holds the weight of y_{-s} in a filter's output at each time."""
    if r == 1:
        return pad_to(coefficients, n)[None]
    return pad_to(pad_to(coefficients, 2 * r)[np.add.outer(np.arange(r), np.arange(r))], n)
