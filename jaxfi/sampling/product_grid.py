"""Integrate a density in a few dimensions by the midpoint rule, on a grid that closes in on its mass. In JAX."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

LogMasses = Callable[[Array], Array]
"""From the cells' edges along each axis, (dimensions, cells + 1), to an array with those axes."""

_ZOOMS, _CELLS_TO_ZOOM = 2, 24
_WIDEST_CELL, _WIDEST_MARGINAL_CELL = 1.6, 0.8
"""In standard deviations of a normal density, whose sums then err by 0.1%, and its 2.5% point as 1,000 draws do."""
_NEGLIGIBLE, _MOST_MASS_AT_A_CUT = 1e-4, 1e-3
"""Shares of the mass that the usual number of draws can hardly see."""


class Grid(NamedTuple):
    edges: Array
    masses: Array
    """They sum to 1."""
    is_resolved: Array
    """Whether the cells are narrow beside the density's features, and leave out none of its mass."""


def integrate(log_masses: LogMasses, dimensions: int, cells: int) -> Grid:
    """Over the cube from -1 to 1, with so many cells along each axis in the end."""

    def zoom(_: Array, box: Array) -> Array:
        edges = jnp.linspace(box[0], box[1], _CELLS_TO_ZOOM + 1, axis=1)
        marginals = _marginals(_normalised(log_masses(edges)))
        heavy = marginals > marginals.max(axis=1, keepdims=True) * _NEGLIGIBLE
        half = (edges[:, 1] - edges[:, 0]) / 2
        low, high = (
            jnp.where(heavy, edges[:, :-1], 1).min(axis=1),
            jnp.where(heavy, edges[:, 1:], -1).max(axis=1),
        )
        return jnp.stack([low - half, high + half]).clip(-1, 1)

    box = lax.fori_loop(0, _ZOOMS, zoom, jnp.array([[-1.0] * dimensions, [1.0] * dimensions]))
    edges = jnp.linspace(box[0], box[1], cells + 1, axis=1)
    masses = _normalised(log_masses(edges))
    marginals = _marginals(masses)
    cut = jnp.where(abs(box.T) < 1, marginals[:, [0, -1]], 0).sum()
    is_fine = [_cell_width(masses, axis) < _WIDEST_CELL for axis in range(dimensions)]
    is_fine += [_cell_width(marginal, 0) < _WIDEST_MARGINAL_CELL for marginal in marginals]
    return Grid(edges, masses, jnp.stack(is_fine).all() & (cut < _MOST_MASS_AT_A_CUT))


def systematic_cells(masses: Array, count: int) -> tuple[Array, ...]:
    """The indices of cells of equal weight. A line of cells is found first, which spares a long cumulative sum."""
    lines = masses.reshape(-1, masses.shape[-1])
    ends = jnp.cumsum(lines.sum(axis=1))
    shares = ends[-1] * (np.arange(count) + 0.5) / count
    line = jnp.searchsorted(ends, shares).clip(max=len(lines) - 1)
    still_to_come = lines[line] @ np.tri(lines.shape[1], k=-1)
    place = jnp.sum(still_to_come > (ends[line] - shares)[:, None], axis=1)
    return *jnp.unravel_index(line, masses.shape[:-1]), place


def _normalised(log_masses: Array) -> Array:
    masses = jnp.exp(log_masses - log_masses.max())
    return masses / masses.sum()


def _marginals(masses: Array) -> Array:
    axes = range(masses.ndim)
    return jnp.stack([masses.sum([other for other in axes if other != axis]) for axis in axes])


def _cell_width(masses: Array, axis: int) -> Array:
    """In standard deviations of the normal density that overlaps as much with its shift by one cell."""
    before, after = lax.slice_in_dim(masses, 0, -1, axis=axis), lax.slice_in_dim(masses, 1, None, axis=axis)
    overlap = jnp.sum(jnp.sqrt(before * after)) / jnp.sqrt(before.sum() * after.sum())
    return jnp.sqrt(8 * abs(jnp.log(overlap)))
