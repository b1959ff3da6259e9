"""What is compiled: the Gram matrix with breaks at given times, and the likelihood of a break at every time.

A break's column is an impulse that is summed once for a shift in level, and twice for a change of slope. That number
is its order. A break is (order, time), and an order of zero leaves its slot empty.
"""

import jax.numpy as jnp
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
    columns, size, slots = _with_breaks(sample, orders, times), sample.data.shape[-1], len(times)
    gaps = jnp.zeros(0, int) if sample.gaps is None else sample.gaps.positions
    regressors = len(sample.data) - 1
    columns = jnp.concatenate(
        [columns[:regressors], 1.0 * (jnp.arange(size) == gaps[:, None]), columns[regressors:]]
    )
    found = made_stationary(process, columns, sample.nobs, None, most)
    solved, gram = found.process.solver(size).solve(with_impulse(found.columns), found.nobs)
    ridges = solved[-1, 0] / scales**2
    products = gram.products[:-1, :-1] + jnp.diag(found.pivots)
    inverse = linalg.inverse_and_logdet(
        products[:-1, :-1] + jnp.diag(jnp.hstack([jnp.zeros(regressors), gaps < 0, ridges]))
    )[0]
    coefficients = inverse @ products[:-1, -1]
    squares = products[-1, -1] - coefficients @ products[:-1, -1]
    generators = generators_of(solved[-1], 1.0 * (jnp.arange(size) < found.nobs))
    freedom = sample.nobs - jnp.sum(gaps >= 0) - regressors

    def of_order(order: int) -> Array:
        """First by the differenced row in which a break begins, and with every slot in the model."""
        unit = unit_of(order, sample.nobs)
        cross = unit * _summed(solved[:-1, ::-1], order - found.whole)[:, ::-1]
        first, second = unit * _summed(generators, order - found.whole)
        own = jnp.roll(running_sum(first**2 - second**2)[::-1], found.nobs)
        explained = inverse @ cross[:-1]
        scores = cross[-1] - coefficients @ cross[:-1]
        information = own - jnp.sum(explained * cross[:-1], axis=0)
        # Each slot in turn gives back what it explained.
        shares = explained[-slots:]
        sizes = coefficients[-slots:, None]
        variances = jnp.diag(inverse)[-slots:, None]
        information = jnp.maximum(information + shares**2 / variances, 0) + ridges[:, None]
        left = squares + sizes**2 / variances - (scores + shares * sizes / variances) ** 2 / information
        logliks = -(jnp.log(information) + freedom * jnp.log(jnp.maximum(left, 1e-14 * products[-1, -1]))) / 2
        return jnp.roll(logliks, jnp.int32(found.whole), axis=-1)

    return jnp.stack([of_order(order) for order in sought], axis=1)


def _summed(x: Array, count: Array | int) -> Array:
    """(1 - B)^-count x, for a count from -1 to 2."""
    once = running_sum(x)
    return jnp.where(count > 0, jnp.where(count > 1, running_sum(once), once), x - (count < 0) * delay(x))
