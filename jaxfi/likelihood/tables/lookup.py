"""A series' Gram matrix at any ARFIMA(1, d, 1), from its inner products at the nodes.

With y = x / θ(B), the series w = y - φ B y = x + (ρ - φ) B y is fractional noise, where ρ is the inverse MA root. So
the inner products of x and of B y in the inverse covariance of that noise give those of w at every φ. The unseen y_0 is
one more regressor. The package's docstring has the algebra.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.likelihood.restricted import differences_at
from jaxfi.likelihood.tables.nodes import Nodes
from jaxfi.numerics.elementwise import log_of_positive
from jaxfi.process.solvers.base import Gram


class Products(NamedTuple):
    """One column's inner products with the design's and with itself, in the inverse covariance of fractional noise."""

    plain: Any
    """(columns, d): those of x with x."""
    lagged: Any
    """(pieces, entries, roots, d), or None with no ARMA part.

    The entries are those of x with B y plus B y with x, then of B y with B y, and last the errors of predicting y_0
    and y_n from the rest of y, over their standard deviation.
    """


class Shared(NamedTuple):
    """What every series needs at every model. Each array has a first axis of whole differences."""

    design: Products
    """With one more axis, before the entries, for the design's own columns."""
    logdets: Any
    """Of fractional noise, less its pole at d = 1/2."""
    pivots: Any
    """As in `restricted.Stationary`."""
    presample: Any
    """(pieces of d, pieces of ar, 3, ar, d): see `building._presample_terms`."""


class Tabulated(NamedTuple):
    """One series of a chunk, in the place of its columns."""

    nodes: Nodes
    shared: Shared
    chunk: Products
    """With first axes of series and of whole differences. Taking out the row first would copy all its nodes."""
    row: Any
    rough: Any
    """Whether to interpolate without the highest terms, which shows how accurate the full result is."""

    def gram(self, d: Array, ar: Array, ma: Array) -> Gram:
        """As `restricted_gram` with as many powers of time as the table has differences for."""
        whole, d = self.split(d)
        return self.completed(
            whole, self.logdet(whole, d), self.at_root(whole, d, ma), self.at_ar(whole, d, ar)
        )

    def split(self, d: Array) -> tuple[Array, Array]:
        """The whole differences that d calls for, and the rest of it."""
        whole = differences_at(d, len(self.shared.logdets) - 1)
        return whole.astype(jnp.int32), d - whole

    def logdet(self, whole: Array, d: Array) -> Array:
        return jnp.sum(self.shared.logdets[whole] * self.nodes.d.weights(d, self.rough)[1]) - jnp.log(
            1 - 2 * d
        )

    def at_root(self, whole: Array, d: Array, ma: Array) -> tuple[Array, ...]:
        """The Gram matrix of w as a quadratic in φ, from its constant on; and the columns' two errors."""
        weights, (own, design) = self.nodes.d_weights(d, self.rough), (self.chunk, self.shared.design)
        plain = _joined(
            *(jnp.sum(part * weights, -1) for part in (design.plain[whole], own.plain[self.row, whole]))
        )
        if own.lagged is None:
            return (plain,)
        piece, at_roots = self.nodes.ma.weights(self.nodes.of_root(-ma.sum()), self.rough)
        # Each node enters with its own root, or errors would not cancel where the terms do.
        powers = at_roots * jnp.asarray(self.nodes.roots[:, None] ** np.arange(3)[:, None])[piece]
        others, last = (
            jnp.sum(self.along_d(values, index, piece, weights)[..., None, :] * powers, -1)
            for values, index in ((design.lagged, (whole,)), (own.lagged, (self.row, whole)))
        )
        k = len(plain)
        cross, lagged = (_joined(others[:, at : at + k], last[at : at + k]) for at in (0, k))
        errors = jnp.vstack([others[:, -2:, 0], last[-2:, 0]]).T
        constant, slope = plain + cross[..., 1] + lagged[..., 2], -cross[..., 0] - 2 * lagged[..., 1]
        return constant, slope, lagged[..., 0], errors

    def at_ar(self, whole: Array, d: Array, ar: Array) -> Array | None:
        """φ, the weights of the two errors in the standardised error of y_0 given w, and the log of its variance."""
        if self.shared.presample is None:
            return None
        row, along_d = self.nodes.d_beside_ar.weights(d, self.rough)
        column, along_ar = self.nodes.ar.weights(jnp.arctanh(ar.sum()), self.rough)
        share, log_size, log_variance = (
            self.along_d(self.shared.presample, (whole, row), column, along_d) @ along_ar
        )
        return jnp.stack([ar.sum(), jnp.exp(log_size), -share * jnp.exp(log_size), log_variance])

    def along_d(self, values: Array, index: tuple, piece: Array, weights: Array) -> Array:
        """Interpolate one piece of the values at an index that depends on d alone."""
        return values[*index, piece] @ weights

    def completed(self, whole: Array, logdet: Array, at_root: tuple[Array, ...], at_ar: Array | None) -> Gram:
        """Put the parts together. They may have further axes at the end, over which they broadcast."""
        products = at_root[0]
        if at_ar is not None:
            (_, slope, curvature, errors), (ar, backward, forward, log_variance) = at_root, at_ar
            first = backward * errors[0] + forward * errors[1]
            products, pivot = eliminated(products + ar * (slope + ar * curvature) + first * first[:, None])
            logdet = logdet + log_variance + log_of_positive(pivot)
        return Gram(products + jnp.moveaxis(self.shared.pivots, 0, -1)[..., whole], logdet)


class GridLookup(Tabulated):
    """For every combination of some values of each parameter. What two parameters settle is computed once."""

    @classmethod
    def of(cls, one: Tabulated) -> "GridLookup":
        return cls(*one._replace(chunk=jax.tree.map(lambda leaf: leaf[one.row, None], one.chunk), row=0))

    def along_d(self, values: Array, index: tuple, piece: Array, weights: Array) -> Array:
        """All the pieces at all the values of d are one matrix product."""
        weights = jnp.zeros((*values.shape[: len(index)], len(weights))).at[index].set(weights)
        return jnp.tensordot(weights, jnp.moveaxis(values, -1, len(index)), weights.ndim)[piece]

    def on_grid(self, axes: Array, cells: tuple[Array, ...] | None = None) -> Gram:
        """`axes` has a row of values for d and for each coefficient. The grid's axes are last, or else its `cells`."""
        p, q, (whole, d) = self.nodes.p, self.nodes.q, self.split(axes[0])

        def over(function: Callable, values: Array) -> Any:
            along_values = jax.vmap(function, (None, None, 1), -1)
            return jax.vmap(along_values, (0, 0, None), -2)(whole, d, values)

        at_ar = over(self.at_ar, axes[1:2] if p else jnp.zeros((1, 1)))
        at_root = over(self.at_root, axes[-1:] if q else jnp.zeros((1, 1)))

        def spread(part: Array, axis: int) -> Array:
            """From the axes of d and of one coefficient to those of the result."""
            if cells is not None:
                return part[..., cells[0], cells[axis] if part.shape[-1] > 1 else 0]
            sizes = [part.shape[-1] if other == axis else 1 for other in range(1, len(axes))]
            return part.reshape(*part.shape[:-1], *sizes)

        of_d = (spread(part[:, None], 0) for part in (whole, jax.vmap(self.logdet)(whole, d)))
        at_root, at_ar = (
            jax.tree.map(partial(spread, axis=axis), parts) for parts, axis in ((at_root, p + q), (at_ar, 1))
        )
        return self.completed(next(of_d), next(of_d), at_root, at_ar)


def eliminated(products: Array, is_idle: Array | bool = False) -> tuple[Array, Array]:
    """A Gram matrix after a regression on its first column, and that column's square. Any further axes are last."""
    pivot = products[0, 0] + is_idle
    return products[1:, 1:] - products[1:, :1] * (products[:1, 1:] / pivot), pivot


def _joined(design: Array, own: Array) -> Array:
    """The symmetric matrix with the last row `own`. The last column of the design's rows is idle."""
    return jnp.concatenate([jnp.concatenate([design[:, :-1], own[:-1, None]], axis=1), own[None]])
