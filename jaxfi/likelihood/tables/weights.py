"""A series' inner products at every node, as matrix products with its periodogram and with a few projections.

The inverse covariance of fractional noise is the Toeplitz matrix of the reciprocal spectrum, less a correction that
lies in one small space for every d.
"""

import operator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.likelihood.tables.lookup import Products
from jaxfi.likelihood.tables.nodes import Nodes
from jaxfi.numerics.convolution import delay
from jaxfi.numerics.low_rank import LowRank


class LaggedWeights(NamedTuple):
    """For the products with B y. Each has an output for every root, and all but `ends` for every d."""

    toeplitz: LowRank
    """On the periodogram: the Toeplitz part of x with B y, as if y went on past the sample."""
    ends: LowRank
    """The projections of B y on the correction's space, and then y_n."""
    linear: LowRank
    """A stack of: what y_n adds to that part past the sample, the two errors, and the products with the design."""


class Weights(NamedTuple):
    """For series of one length. In a table each array has a first axis of whole differences."""

    nobs: Any
    toeplitz: Any
    """(frequencies, d)."""
    ends: Any
    """(size, rank): the space of the correction, whose vectors are largest at the ends of the sample."""
    corrections: Any
    """(rank, d, rank)."""
    design: Any
    """(size, columns, d): the inverse covariance times each column of the design."""
    lagged: LaggedWeights | None


def tabulate(nodes: Nodes, weights: Weights, design: Products, x: Array) -> Products:
    """The products of a padded series after each number of whole differences."""
    found = []
    for whole in range(len(weights.nobs)):
        own_weights, own_design = jax.tree.map(operator.itemgetter(whole), (weights, design))
        found.append(_products(nodes, own_weights, own_design, x))
        x = delay(x, -1) - x
    return jax.tree.map(lambda *parts: jnp.stack(parts), *found)


def _products(nodes: Nodes, weights: Weights, design: Products, x: Array) -> Products:
    x = jnp.where(jnp.arange(len(x)) < weights.nobs, x, 0)
    transform, projections = jnp.fft.rfft(x, 2 * len(x)), x @ weights.ends
    power, corrections = (
        transform.real**2 + transform.imag**2,
        jnp.tensordot(projections, weights.corrections, 1),
    )
    own = power @ weights.toeplitz - jnp.sum(corrections * projections, axis=-1)
    plain = jnp.vstack([jnp.tensordot(x, weights.design, 1), own])
    if weights.lagged is None:
        return Products(plain, None)

    roots, shape = nodes.roots[:, None, :, None], (nodes.ma.count, 1, nodes.ma.order, nodes.d.order)
    ends = weights.lagged.ends.of(x).reshape(*shape[:-1], -1)
    overrun, backward, forward, *others = (
        LowRank(*parts).of(x).reshape(shape) for parts in zip(*weights.lagged.linear, strict=True)
    )
    own = (
        weights.lagged.toeplitz.of(power).reshape(shape)
        - ends[..., -1:] * overrun
        - ends[..., :-1] @ corrections.T
    )
    cross = jnp.concatenate([*others, 2 * own], axis=1)
    first, last = (
        error * jnp.concatenate([design.lagged[:, :, at], error], axis=1)
        for at, error in ((-2, backward), (-1, forward))
    )
    # Both sides are the product of y_0..y_n, split at the first value and at the last.
    lagged = (plain[:, None] + roots * cross + first - last) / ((1 - roots) * (1 + roots))
    return Products(plain, jnp.concatenate([cross, lagged, backward, forward], axis=1))
