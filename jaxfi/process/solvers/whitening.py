"""An ARFIMA series as a regression with white errors, in O(r n log n) for r = max(p, q).

Given the r unseen values z = (y_0, ..., y_{1-r}) of y = x / θ(B), the filtered series
w = φ(B) y is exactly fractional noise and is linear in z. One FFT convolution whitens it. What
remains is to integrate over z, whose distribution given w is known: 2r more columns in the
regression. docs/algorithms.md has the algebra.
"""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.numerics.convolution import inner_products
from jaxfi.numerics.polynomials import pad_to
from jaxfi.numerics.sweep import sweep
from jaxfi.process.covariances import cross_covariances, first_autocovariances, noise_lags
from jaxfi.process.filters import arma_filter, inverse_arma_filter
from jaxfi.process.fractional import NoiseFactor, noise_factor, noise_sequences
from jaxfi.process.solvers.base import Gram, Solver
from jaxfi.process.solvers.presample import Whitened, with_one_step_errors


@dataclasses.dataclass(frozen=True)
class WhiteningSolver(Solver):
    """For a valid ARFIMA model with no MA root inside the unit circle."""

    d: Array
    ar: Array
    ma: Array

    def complete_gram(self, columns: Array, nobs: Array | int) -> Gram:
        observed, system = jnp.arange(columns.shape[-1]) < nobs, self.whiten(columns)
        products, unseen = inner_products(jnp.where(observed, system.rows, 0)), len(system.prior)
        swept, logdet = sweep(products + jnp.pad(system.prior, (0, len(columns))), unseen)
        noise_logdet = jnp.sum(jnp.where(observed, jnp.log(system.variance), 0))
        return Gram(swept[unseen:, unseen:], logdet + noise_logdet)

    def whiten(self, columns: Array) -> Whitened:
        return whiten(self.d, self.ar, self.ma, columns)

    def color(self, shocks: Array) -> Array:
        n = shocks.shape[-1]
        white = with_one_step_errors(self.whiten(jnp.zeros((0, n), shocks.dtype)), shocks)
        return arma_filter(self.ar, self.ma, noise_factor(self.d, n).color(white))


def is_levinson_cheaper(longest_lag: int, n: int, one_step: bool) -> bool:
    """Whether Levinson's recursion beats whitening. For each value its cost grows with n, and whitening's with the lag.

    The constants are where the two take equal time on a CPU. One-step errors need Levinson's slower, scanned form.
    """
    return longest_lag > 8 and n <= longest_lag * (2 * longest_lag + (0 if one_step else 256))


def whiten(d: Array, ar: Array, ma: Array, columns: Array) -> Whitened:
    """Whiten `columns` (k, n) for valid parameters with no MA root inside the unit circle.

    Every step is causal, so padding at the end changes nothing before it.
    """
    n, r = columns.shape[-1], max(len(ar), len(ma))
    if r == 0:
        noise = noise_factor(d, n)
        return Whitened(noise.whiten(columns), jnp.zeros((0, 0), d.dtype), noise.variance)

    sequences = noise_sequences(d, noise_lags(len(ar), n + r), True)
    noise, cross = NoiseFactor(d, *sequences[:-1, :n]), cross_covariances(d, ar, n + r, acvf=sequences[-1])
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
