"""Autocovariances as the output of a small linear recurrence in the lag, which is what the block filter runs on."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.numerics.convolution import short_filter
from jaxfi.numerics.linalg import block_diag
from jaxfi.process.covariances import first_autocovariances
from jaxfi.process.relaxations import Relaxations


class Recurrence(NamedTuple):
    """γ(0) is `variance`, and γ(h) = readout · transition^(h-1) · first at every later lag."""

    variance: Array
    readout: Array
    transition: Array
    first: Array

    def scaled(self, factor: Array) -> "Recurrence":
        return self._replace(variance=factor * self.variance, first=factor * self.first)

    def plus(self, other: "Recurrence") -> "Recurrence":
        """The recurrence of the sum of two independent processes."""
        return Recurrence(
            self.variance + other.variance,
            jnp.concatenate([self.readout, other.readout]),
            block_diag(self.transition, other.transition),
            jnp.concatenate([self.first, other.first]),
        )

    def convolved(self, short: Array) -> "Recurrence":
        """The recurrence after a moving average, which gives unit white noise the autocovariances `short`."""
        if (reach := len(short) - 1) == 0:
            return self.scaled(short[0])
        states, offsets = orbit(self.transition, self.first, 2 * reach + 1), np.arange(-reach, reach + 1)
        acvf, kernel = jnp.append(self.variance, states @ self.readout), short[np.abs(offsets)]
        head = acvf[np.abs(np.arange(reach + 1)[:, None] + offsets)] @ kernel
        return _after_head(head, jnp.zeros_like(short[1:]), self._replace(first=kernel @ states))


def of_white_noise(variance: Array) -> Recurrence:
    none = jnp.zeros(0, variance.dtype)
    return Recurrence(variance, none, none.reshape(0, 0), none)


def of_arma(noise: Relaxations, ar: Array, ma: Array) -> Recurrence:
    """The recurrence of the ARMA filter of this noise.

    The autoregression follows the relaxations in cascade, so one of its roots may equal one of their ratios.
    """
    ratios, weights, white = noise
    powers = ratios ** np.arange(len(ar) + 2, dtype=ratios.dtype)[:, None] if len(ar) else ratios[None]
    weights = weights / (1 - ar @ powers[1:-1]) if len(ar) else weights
    found = Recurrence(white + weights.sum(), jnp.ones_like(weights), jnp.diag(ratios), weights * powers[-1])
    if len(ar):
        head = first_autocovariances(ar, (powers[:-1] @ weights).at[0].add(white))
        found = _after_head(head, ar, found)
    if len(ma) == 0:
        return found
    return found.convolved(short_filter(ma, jnp.append(1, ma)[::-1])[::-1])


def _after_head(head: Array, ar: Array, tail: Recurrence) -> Recurrence:
    """γ(0..m) is `head`. From then on γ(h) is Σ ar_i γ(h - i) plus the output of `tail`, from its first state."""
    m, size = len(ar), len(ar) + len(tail.first)
    shift = jnp.eye(m, size, 1, head.dtype).at[-1].set(jnp.concatenate([ar[::-1], tail.readout]))
    transition = jnp.concatenate([shift, jnp.pad(tail.transition, [(0, 0), (m, 0)])])
    return Recurrence(
        head[0], jnp.eye(1, size, dtype=head.dtype)[0], transition, jnp.append(head[1:], tail.first)
    )


def orbit(matrix: Array, start: Array, count: int) -> Array:
    """(count, size): `start` times each power of the matrix from the zeroth, by repeated squaring."""
    rows = start[None]
    while len(rows) < count:
        rows, matrix = jnp.concatenate([rows, rows @ matrix.T]), matrix @ matrix
    return rows[:count]
