"""The derivatives of the objective at an estimate."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from jaxfi.estimation.coordinates import coordinate_of
from jaxfi.estimation.objectives import (
    Evaluation,
    blank_evaluation,
    count_terms,
    mean_square_error,
    pointwise_loglik,
    value_and_gradient,
)
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample
from jaxfi.process.base import or_white_noise
from jaxfi.process.fractional import noise_mean_variance


class Curvature(NamedTuple):
    """Derivatives are in the coordinates, and everything is in the sample's units."""

    value: Array
    evaluation: Evaluation
    gradient: Array
    hessian: Array
    jacobian: Array
    """(coordinates, parameters)."""
    terms: Array
    mean_variance: Array
    """The variance of the sample mean, if that estimates the constant."""
    score_products: Array | None
    """Σ s_t s_t' of the observations' scores in the parameters, for a robust covariance."""


def with_d_freed(problem: Problem, fixed: Array, coordinates: Array) -> tuple[Array, Array]:
    """If d was estimated first, the other estimates' response to it carries its uncertainty to them."""
    if not problem.method.estimates_d_first:
        return fixed, coordinates
    xp, at = fixed.__array_namespace__(), problem.structure.d_index
    angle = coordinate_of(problem, at, xp.nan_to_num(fixed[..., at, None]))
    freed = xp.where(np.arange(fixed.shape[-1]) == at, np.nan, fixed)
    return freed, xp.concatenate([angle, coordinates[..., 1:]], axis=-1)


def curvature_at(problem: Problem, sample: Sample, fixed: Array, points: Array, size: int) -> Curvature:
    """By automatic differentiation, at one point or at a stack of a mode and its twin. `size` is the padded length.

    One row of one Hessian at a time runs as fast as all at once, with less to compile and to hold in memory.
    """
    stack, count = (
        jnp.atleast_2d(points),
        max(points.shape[-1], 1),
    )  # An empty direction still gives the value.
    point, evaluation = stack[0], blank_evaluation(problem, stack[0])
    # Each array that a loop fills is a kernel to compile, so a row's results are packed into one.
    blank, unpack = ravel_pytree((point.sum(), evaluation, point, point, evaluation.vector))

    def add_row(step: Array, rows: Array) -> Array:
        held, point = with_d_freed(problem, fixed, stack[step // count])
        direction = (np.arange(len(point)) == step % count).astype(point.dtype)
        first_order = partial(value_and_gradient, problem, sample, held)
        found, ((_, moved), hessian_row) = jax.jvp(first_order, (point,), (direction,))
        return rows.at[step].set(ravel_pytree((found, hessian_row, moved.vector))[0])

    def assembled(rows: Array) -> Curvature:
        value, evaluation, gradient, _, _ = unpack(rows[0])
        *_, hessian, jacobian = jax.vmap(unpack)(rows[: len(point)])
        terms, variance = count_terms(problem, sample), 0 * value
        if problem.sample_mean:
            variance = variance_of_mean(problem, size, sample.nobs, evaluation.vector, sample.difference_acvf)
        if problem.sample_mean and problem.structure.has_volatility:
            variance *= mean_square_error(problem, sample, fixed, evaluation.vector)
        return Curvature(value, evaluation, gradient, hessian, jacobian, terms, variance, None)

    rows = jnp.zeros((len(stack) * count, len(blank)), blank.dtype)
    if points.ndim == 1:
        return assembled(lax.fori_loop(0, count, add_row, rows))
    has_twin = jnp.any(points[0] != points[1])
    first, second = jnp.split(lax.fori_loop(0, count + count * has_twin, add_row, rows), 2)
    return jax.vmap(assembled)(jnp.stack([first, jnp.where(has_twin, second, first)]))


def score_products(problem: Problem, sample: Sample, fixed: Array, vector: Array) -> Array:
    scores = jax.jacfwd(lambda vector: pointwise_loglik(problem, sample, vector))(vector)
    return scores.T @ scores


def variance_of_mean(
    problem: Problem, size: int, nobs: Array, vector: Array, difference_acvf: Array | None = None
) -> Array:
    """The variance of the sample mean. With a variance equation it is that for errors of unit variance."""
    structure, n = problem.structure, nobs.astype(vector.dtype)
    vector = vector.at[structure.scale_index].set(1) if structure.has_volatility else vector
    valid, params = or_white_noise(structure.params(vector, difference_acvf))
    if structure.order or not structure.family.is_plain:
        lags = jnp.arange(size, dtype=vector.dtype)
        weights = jnp.maximum(n - lags, 0) * jnp.where(lags == 0, 1, 2) / n**2
        unit_variance = jnp.sum(weights * params.unit_acvf(size))
    else:
        unit_variance = noise_mean_variance(jnp.where(valid, vector[structure.d_index], 0), n)
    return jnp.where(valid, params.sigma2 * unit_variance, jnp.nan)
