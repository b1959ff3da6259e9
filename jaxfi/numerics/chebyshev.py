"""Polynomial interpolation between Chebyshev nodes, piece by piece."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import chebyshev

_DROPPED_TERMS = 2
"""An even and an odd term, since a function may lack either kind."""


class Pieces(NamedTuple):
    """An interval in `count` equal pieces, each with `order` nodes. No node lies on an end."""

    low: float
    high: float
    count: int  # type: ignore[assignment]
    order: int

    @property
    def nodes(self) -> np.ndarray:
        """(count, order), in increasing order."""
        places = np.arange(self.count)[:, None] + (chebyshev.chebpts1(self.order) + 1) / 2
        return self.low + (self.high - self.low) * places / self.count

    def weights(self, x: Array, rough: Array) -> tuple[Array, Array]:
        """The piece that holds x, and the weights of its nodes' values there.

        A `rough` interpolant lacks the highest terms. How far it is from the full one estimates that one's error.
        """
        place = (x - self.low) / (self.high - self.low) * self.count
        piece = jnp.clip(jnp.floor(place), 0, self.count - 1)
        is_dropped = np.arange(self.order) >= max(self.order - _DROPPED_TERMS, 1)
        terms = jnp.where(rough & is_dropped, 0, _polynomials(2 * (place - piece) - 1, self.order))
        at_nodes = chebyshev.chebvander(chebyshev.chebpts1(self.order), self.order - 1)
        return piece.astype(np.int32), terms @ np.linalg.inv(at_nodes)


def _polynomials(x: Array, count: int) -> Array:
    """The first Chebyshev polynomials at x. Each step doubles the degree, by T(m + k) = 2 T(m) T(k) - T(m - k)."""
    terms = jnp.stack([jnp.ones_like(x), x])
    while len(terms) < count:
        terms = jnp.concatenate([terms, 2 * terms[-1] * terms[1:] - terms[-2::-1]])
    return terms[:count]
