"""A series' Gram matrix at any ARFIMA(1, d, 1), from its inner products at the nodes.

With y = x / θ(B), the series w = y - φ B y = x + (ρ - φ) B y is fractional noise, where ρ is the inverse MA root. So
the inner products of x and of B y in the inverse covariance of that noise give those of w at every φ. The unseen y_0 is
one more regressor. docs/algorithms.md has the algebra.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.likelihood.restricted import differences_at
from jaxfi.likelihood.tables.nodes import Nodes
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
    """(pieces of d, pieces of ar, 3, d, ar): see `building._presample_terms`."""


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
            (part @ weights) @ powers.T
            for part in (design.lagged[whole, piece], own.lagged[self.row, whole, piece])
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
        share, log_size, log_variance = self.shared.presample[whole, row, column] @ along_ar @ along_d
        return jnp.stack([ar.sum(), jnp.exp(log_size), -share * jnp.exp(log_size), log_variance])

    def completed(self, whole: Array, logdet: Array, at_root: tuple[Array, ...], at_ar: Array | None) -> Gram:
        """Put the parts together. They may have further axes at the end, over which they broadcast."""
        products = at_root[0]
        if at_ar is not None:
            (_, slope, curvature, errors), (ar, backward, forward, log_variance) = at_root, at_ar
            first = backward * errors[0] + forward * errors[1]
            products, pivot = eliminated(products + ar * (slope + ar * curvature) + first * first[:, None])
            logdet = logdet + log_variance + jnp.log(pivot)
        return Gram(products + jnp.moveaxis(self.shared.pivots, 0, -1)[..., whole], logdet)


def eliminated(products: Array) -> tuple[Array, Array]:
    """A Gram matrix after a regression on its first column, and that column's square. Any further axes are last."""
    return products[1:, 1:] - products[1:, :1] * (products[:1, 1:] / products[0, 0]), products[0, 0]


def _joined(design: Array, own: Array) -> Array:
    """The symmetric matrix with the last row `own`. The last column of the design's rows is idle."""
    return jnp.concatenate([jnp.concatenate([design[:, :-1], own[:-1, None]], axis=1), own[None]])
