"""What is compiled: the Gram matrix with breaks at given times, and the likelihood of a break at every time.

A break's column is an impulse that is summed once for a shift in level, and twice for a change of slope. That number
is its order. A break is (order, time), and an order of zero leaves its slot empty.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import is_admissible
from jaxfi.estimation.objectives import parameters_at
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.restricted import made_stationary
from jaxfi.numerics import linalg
from jaxfi.numerics.convolution import delay
from jaxfi.numerics.pytrees import AnyArray
from jaxfi.numerics.recursions import running_sum
from jaxfi.process.base import Process
from jaxfi.process.solvers.blocks import Step, joined
from jaxfi.process.solvers.gaps import with_impulse
from jaxfi.process.solvers.toeplitz import generators_of


def break_columns(orders: AnyArray, times: AnyArray, size: int) -> AnyArray:
    """Steps and ramps (..., size), each of which is 1 at its own time and 0 before it."""
    xp = times.__array_namespace__()
    elapsed = xp.maximum(xp.arange(1.0, size + 1) - times[..., None], 0)
    return xp.minimum(elapsed, 1) * (orders == 1)[..., None] + elapsed * (orders == 2)[..., None]


def unit_of(orders: AnyArray | int, nobs: AnyArray) -> AnyArray:
    """A break's unit of size, in one-step standard deviations. A unit slope adds what a random walk would."""
    return (1.0 * nobs) ** ((1 - orders) / 2)


def _with_breaks(sample: Sample, orders: Array, times: Array) -> Array:
    columns = break_columns(orders, times, sample.data.shape[-1]) * unit_of(orders, sample.nobs)[:, None]
    return jnp.concatenate([sample.data[:-1], columns, sample.data[-1:]])


def gram_with_breaks(
    problem: Problem, sample: Sample, fixed: Array, coordinates: Array, orders: Array, times: Array
) -> tuple[Array, Array, Array]:
    """The Gram matrix of the regressors, the breaks and the series; log det Σ; and the vector with sigma2 = 1."""
    structure = problem.structure
    vector = parameters_at(problem, sample, fixed, coordinates).at[structure.scale_index].set(1)
    gram = problem.method.gram(structure, sample._replace(data=_with_breaks(sample, orders, times)))(vector)
    return gram.products, jnp.where(is_admissible(problem, vector), gram.logdet, jnp.nan), vector


def scan_times(
    sought: tuple[int, ...],
    most: int,
    sample: Sample,
    process: Process,
    orders: Array,
    times: Array,
    scales: Array,
) -> Array:
    """(slots, sought, size): the log-likelihood, but for a constant, if a slot held that order at that time instead.

    `scales` are the prior standard deviations of the slots' sizes, and `most` is as in `restricted_gram`.
    """
    columns, slots, regressors = _with_breaks(sample, orders, times), len(times), len(sample.data) - 1
    in_blocks = process.needs_blocks(columns.shape[-1], False, sample.gaps)
    products, idle, unit_precision, of_breaks = (_in_blocks if in_blocks else _with_dummies)(
        process, columns, sample, most
    )
    ridges = unit_precision / scales**2
    inverse = linalg.inverse_and_logdet(
        products[:-1, :-1] + jnp.diag(jnp.hstack([idle, jnp.zeros(regressors), ridges]))
    )[0]
    coefficients = inverse @ products[:-1, -1]
    squares = products[-1, -1] - coefficients @ products[:-1, -1]
    freedom = sample.nobs - (0 if sample.gaps is None else sample.gaps.count) - regressors

    def of_order(order: int) -> Array:
        """The log-likelihoods of a break of this order, by taking each slot in turn out of the full model."""
        unit, (cross, own) = unit_of(order, sample.nobs), of_breaks(order)
        cross, own = unit * cross, unit**2 * own
        explained = inverse @ cross[:-1]
        scores = cross[-1] - coefficients @ cross[:-1]
        information = own - jnp.sum(explained * cross[:-1], axis=0)
        # Each slot in turn gives back what it explained.
        shares = explained[-slots:]
        sizes = coefficients[-slots:, None]
        variances = jnp.diag(inverse)[-slots:, None]
        information = jnp.maximum(information + shares**2 / variances, 0) + ridges[:, None]
        left = squares + sizes**2 / variances - (scores + shares * sizes / variances) ** 2 / information
        return -(jnp.log(information) + freedom * jnp.log(jnp.maximum(left, 1e-14 * products[-1, -1]))) / 2

    return jnp.stack([of_order(order) for order in sought], axis=1)


class _Products(NamedTuple):
    """Inner products in Σ⁻¹ of some columns, which follow the dummies that a solver has added."""

    gram: Array
    idle: Array
    """True for each dummy that is zero."""
    unit_precision: Array
    """The precision of a one-step error, for sigma2 = 1."""
    of_breaks: Callable[[int], tuple[Array, Array]]
    """From an order to the products of such a break at each time with the columns, and with itself."""


def _with_dummies(process: Process, columns: Array, sample: Sample, most: int) -> _Products:
    """The inner products by Gohberg and Semencul's formula, with a dummy for each gap."""
    size, gaps = columns.shape[-1], jnp.zeros(0, int) if sample.gaps is None else sample.gaps.positions
    dummies = 1.0 * (jnp.arange(size) == gaps[:, None])
    found = made_stationary(process, jnp.concatenate([columns, dummies]), sample.nobs, None, most)
    dummies_first, pivots = (jnp.roll(part, len(gaps), axis=0) for part in (found.columns, found.pivots))
    solved, gram = found.process.solver(size).solve(with_impulse(dummies_first), found.nobs)
    generators = generators_of(solved[-1], 1.0 * (jnp.arange(size) < found.nobs))

    def of_breaks(order: int) -> Any:
        cross = _summed(solved[:-1, ::-1], order - found.whole)[:, ::-1]
        first, second = _summed(generators, order - found.whole)
        own = jnp.roll(running_sum(first**2 - second**2)[::-1], found.nobs)
        return tuple(jnp.roll(part, jnp.int32(found.whole), axis=-1) for part in (cross, own))

    products = gram.products[:-1, :-1] + jnp.diag(pivots)
    return _Products(products, gaps < 0, solved[-1, 0], of_breaks)


def _in_blocks(process: Process, columns: Array, sample: Sample, most: int) -> _Products:
    """The inner products by the block filter's smoother. Two more states carry a break through the later blocks."""
    found = made_stationary(process, columns, sample.nobs, sample.gaps, most)
    levels = found.process.block_solver(columns.shape[-1]).levels(found.columns, found.nobs, found.gaps)
    system, rows = levels.system.with_line(), levels.system.rows
    # A step and a ramp from each row: their values in the block, and the level and the slope that they leave.
    paths = break_columns(np.array([[1], [2]]), np.arange(rows), rows + 1)
    breaks = np.zeros((2, rows, len(system.response)))
    breaks[..., :rows], breaks[..., -2], breaks[1, :, -1] = paths[..., :-1], paths[..., -1], 1

    def report(_: Step, score: Array, information: Array) -> tuple:
        return (breaks @ score).transpose(1, 2, 0), jnp.sum(breaks @ information * breaks, axis=-1).T

    states, products, logdet = system.forwards(levels.blocks, lambda state, _: state)
    cross, own = (joined(part, columns.shape[-1]) for part in system.backwards(levels.blocks, states, report))
    products += jnp.diag(jnp.pad(found.pivots, (len(levels.idle), 0)))
    precision = jnp.exp(-logdet / levels.seen.sum())
    return _Products(products, levels.idle, precision, lambda order: (cross[order - 1], own[order - 1]))


def _summed(x: Array, count: Array | int) -> Array:
    """(1 - B)^-count x, for a count from -1 to 2."""
    once = running_sum(x)
    return jnp.where(count > 0, jnp.where(count > 1, running_sum(once), once), x - (count < 0) * delay(x))
