"""Tabulate the likelihoods of a chunk on its devices, and judge the table's accuracy for each series."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import on_boundary
from jaxfi.estimation.modes.choice import Solution
from jaxfi.estimation.modes.kernels import Kernels
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.tables.building import Table
from jaxfi.likelihood.tables.lookup import Products, Shared, Tabulated
from jaxfi.likelihood.tables.nodes import Nodes
from jaxfi.likelihood.tables.weights import tabulate
from jaxfi.runtime.lanes import fill_lanes, is_vectorized, over_series
from jaxfi.runtime.programs import Target, on_devices, start_compiling

_ROWS_IN_A_PRODUCT = 128
"""With fewer, a CPU spends its time reading the weights. With more, the results leave its cache."""
_MOST_ERROR = 2e-4
"""In the log-likelihood of a rough interpolant. Unless rounding limits both, the full one errs by a tenth of that."""
_STANDARD_ERROR = 0.05
"""A coordinate's usual one, by which an error of the gradient is weighed."""


class ChunkTable(NamedTuple):
    """What a chunk's rows look up. It lies on the devices, and `shared` has a first axis with a copy for each."""

    nodes: Nodes
    shared: Shared
    products: Products


class Place(NamedTuple):
    """Where one series is in its device's share of a `ChunkTable`, and whether to interpolate roughly."""

    row: Any
    rough: Any


def on_each_device(table: Table, target: Target) -> Table:
    count = len(target.devices)
    return on_devices(jax.tree.map(lambda leaf: np.broadcast_to(leaf, (count, *leaf.shape)), table), target)


def tabulate_chunk(table: Table, series: np.ndarray, lanes: int, target: Target) -> ChunkTable:
    """From a table that is `on_each_device`, and up to `lanes` padded series."""
    width = lanes if is_vectorized(target) else int(np.gcd(lanes // len(target.devices), _ROWS_IN_A_PRODUCT))
    arguments = table, *fill_lanes(series, lanes)
    with jax.enable_x64(True):
        products = start_compiling(_products, (width,), arguments, target)(*arguments)
    return ChunkTable(table.nodes, table.shared, products)


def _products(width: int, copies: Table, active: Array, series: Array) -> Products:
    nodes, weights, shared = jax.tree.map(lambda leaf: leaf[0], copies)
    return over_series(partial(tabulate, nodes, weights, shared.design), width, active, series)


def places_in(table: ChunkTable | None, count: int, rough: bool = False) -> Place | None:
    if table is None:
        return None
    share = len(table.products.plain) // len(table.shared.logdets)
    return Place(np.arange(count, dtype=np.int32) % share, np.full(count, rough))


def with_table(sample: Sample, table: ChunkTable | None, place: Any) -> Sample:
    """Under a trace, for one row."""
    if table is None:
        return sample
    shared = jax.tree.map(lambda leaf: leaf[0], table.shared)
    return sample._replace(table=Tabulated(table.nodes, shared, table.products, *place))


def is_accurate(rough: Kernels, solution: Solution) -> Array:
    """Whether a rough interpolant agrees with the full one at every mode. One that trails matters less."""
    problem, modes = rough.problem, solution.modes
    xp, found = modes.values.__array_namespace__(), modes.evaluations > 0
    (values, _), gradients = rough.evaluate(modes.coordinates, found)
    errors = abs(values - modes.values) + _STANDARD_ERROR * abs(gradients - modes.gradients).sum(axis=-1)
    behind = modes.values - modes.values.min(axis=-1, keepdims=True)
    # Within 1 / n of an MA unit root the likelihood is so flat that the least error can move a mode off it.
    distances = (1 - abs(solution.of_chosen(modes.vectors))) * rough.sample.nobs[..., None]
    is_beside = (problem.structure.mask("ma") & (distances < 1))[..., problem.searched]
    is_doubtful = xp.any(is_beside & ~on_boundary(problem, solution.coordinates), axis=-1)
    return xp.all(~found | (errors < _MOST_ERROR * (1 + 3 * behind) ** 2), axis=-1) & ~is_doubtful
