"""The values of d and of the ARMA coefficients at which a table holds the likelihood."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.numerics.chebyshev import Pieces
from jaxfi.parts.poles import STATIONARY_D

_FARTHEST_AR = 8.5
"""In atanh of the coefficient. The optimiser stops short of this."""


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Nodes:
    """For series padded to `size`, and orders of 0 or 1.

    The counts give a log-likelihood to about 1e-6. Fewer would send more series to the solver, and more are slower.
    """

    size: int
    p: int
    q: int

    @property
    def d(self) -> Pieces:
        return Pieces(*STATIONARY_D, 1, 2 * math.ceil(4 + math.log(self.size)))

    def d_weights(self, d: Array, rough: Array) -> Array:
        """Inner products fall as fast as n^-2d or not at all. Times n^d, they need a third fewer nodes."""
        return self.d.weights(d, rough)[1] * self.size ** self.d.nodes[0] * jnp.exp(-math.log(self.size) * d)

    @property
    def ma(self) -> Pieces:
        """In the units of `of_root`, in which the likelihood is about equally smooth everywhere."""
        unit = math.atanh(1 - 1 / self.size)
        count, order = math.ceil(2 * unit), 15
        # Many estimates are unit roots. Those lie midway between two nodes, well inside the last piece.
        reach = unit / (1 - (1 - math.cos(4 * math.pi / order)) / count)
        return Pieces(-reach, reach, count, order) if self.q else Pieces(-1, 1, 1, 1)

    def of_root(self, root: Array) -> Array:
        """The place of an inverse MA root. A series cannot tell roots apart that are within 1 / n of 1."""
        return jnp.arctanh((1 - 1 / self.size) * root)

    @property
    def roots(self) -> np.ndarray:
        """The inverse MA roots at the nodes, (pieces, order)."""
        return np.tanh(self.ma.nodes) / (1 - 1 / self.size)

    @property
    def ar(self) -> Pieces:
        """In atanh of the coefficient."""
        return Pieces(-_FARTHEST_AR, _FARTHEST_AR, 17, 13) if self.p else Pieces(-1, 1, 1, 1)

    @property
    def d_beside_ar(self) -> Pieces:
        """Near a unit root the variance of the value before the sample turns sharply with d."""
        return Pieces(*STATIONARY_D, 9, 10)
