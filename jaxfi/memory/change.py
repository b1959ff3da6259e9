"""The likelihood ratio of a change in d at an unknown time, and its wild bootstrap.

Each side of a split has its own level and variance. One pass forwards and one backwards give the exact restricted
likelihood of every beginning and every end of the series, since a Gaussian process is the same when it is reversed.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial.chebyshev import chebpts1, chebvander

from jaxfi.numerics.recursions import running_sum
from jaxfi.process.filters import inverse_arma_filter
from jaxfi.process.fractional import noise_factor

D_RANGE = (-0.5, 1.49)
_NODES, _FINE = 32, 100
"""The log of a sum of squares is smooth in d, so it is computed at Chebyshev's nodes and read off on a finer grid."""
_MOST_SPLITS = 200


class Change(NamedTuple):
    statistic: Array
    time: Array
    """The first position of the second regime."""
    d: Array
    """The estimates of d before and after the change."""
    se: Array


def splits_of(n: int, trim: float) -> np.ndarray:
    """The lengths of the first regime that are tried."""
    shortest = int(np.ceil(trim * n))
    return np.unique(np.linspace(shortest, n - shortest, _MOST_SPLITS).round().astype(int))


def change_in_memory(
    differences: Array, ar: Array, ma: Array, d: Array, signs: Array, trim: float
) -> tuple[Change, Array]:
    """The likeliest change, and the statistics of series whose shocks have these `signs` (replications, n - 1).

    `differences` are the first of a series less its mean. The rest is its model under the null, with the total d.
    """
    noise, likeliest = inverse_arma_filter(ar, ma, differences), _likeliest_change(len(differences) + 1, trim)
    null = noise_factor(jnp.clip(d, *D_RANGE) - 1, len(differences))
    shocks = null.whiten(noise)
    return likeliest(noise), jax.lax.map(lambda own: likeliest(null.color(shocks * own)).statistic, signs)


def _likeliest_change(n: int, trim: float) -> Callable[[Array], Change]:
    """A function that finds the likeliest change in d from differences. What depends only on n is computed once."""
    splits, grid = splits_of(n, trim), np.linspace(-1, 1, _FINE)
    counts, sides = np.stack([splits, n - splits]) - 1, np.arange(2)[:, None]
    nodes, fine = (np.interp(points, [-1, 1], D_RANGE) for points in (chebpts1(_NODES), grid))
    interpolation = chebvander(grid, _NODES - 1) @ np.linalg.inv(chebvander(chebpts1(_NODES), _NODES - 1))
    factors = jax.vmap(lambda d: noise_factor(d, n - 1))(jnp.asarray(nodes - 1))
    logdets = jax.lax.map(
        lambda d: running_sum(jnp.log(noise_factor(d, n - 1).variance))[counts - 1], fine - 1
    )

    def likeliest(x: Array) -> Change:
        squares = jax.lax.map(
            lambda one: running_sum(one.whiten(jnp.stack([x, x[::-1]])) ** 2)[sides, counts - 1], factors
        )
        logliks = -(counts[None] * jnp.tensordot(interpolation, jnp.log(squares), 1) + logdets) / 2
        (heights, places, curvatures), common = _peaks(logliks), _peaks(logliks.sum(axis=1))[0]
        ratios = jnp.nan_to_num(2 * (heights.sum(axis=0) - common), nan=-jnp.inf)
        best, step = jnp.argmax(ratios), fine[1] - fine[0]
        return Change(
            ratios[best],
            jnp.asarray(splits)[best],
            fine[0] + step * places[:, best],
            step / jnp.sqrt(curvatures[:, best]),
        )

    return likeliest


def _peaks(values: Array) -> tuple[Array, Array, Array]:
    """The height, place and curvature of the parabola through the highest three values along the first axis."""
    middle = jnp.argmax(values, axis=0, keepdims=True).clip(1, len(values) - 2)
    below, at, above = (jnp.take_along_axis(values, middle + offset, axis=0)[0] for offset in (-1, 0, 1))
    slope, curvature = (above - below) / 2, jnp.maximum(2 * at - below - above, 1e-12)
    move = jnp.clip(slope / curvature, -1, 1)
    return at + move * (slope - curvature * move / 2), middle[0].astype(move.dtype) + move, curvature
