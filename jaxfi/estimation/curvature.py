"""The derivatives of the objective at an estimate."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.estimation.coordinates import coordinate_of
from jaxfi.estimation.objectives import (
    Evaluation,
    count_terms,
    make_objective,
    mean_square_error,
    pointwise_loglik,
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


def curvature_at(problem: Problem, sample: Sample, fixed: Array, coordinates: Array, size: int) -> Curvature:
    """Under a trace, by automatic differentiation. `size` is the padded length of the sample."""
    fixed, coordinates = with_d_freed(problem, fixed, coordinates)
    objective = make_objective(problem, sample, fixed)

    def first_order(coordinates: Array) -> tuple[tuple[Array, Array], tuple[Array, Evaluation]]:
        (value, evaluation), gradient = jax.value_and_grad(objective, has_aux=True)(coordinates)
        return (gradient, evaluation.vector), (value, evaluation)

    def along(direction: Array) -> tuple:
        return jax.jvp(first_order, (coordinates,), (direction,), has_aux=True)

    # One direction at a time runs as fast as all at once, with less to compile and to hold in memory.
    results = lax.map(along, jnp.eye(max(len(coordinates), 1), len(coordinates), dtype=coordinates.dtype))
    (gradient, _), (value, evaluation) = jax.tree.map(lambda leaf: leaf[0], (results[0], results[2]))
    hessian, jacobian = (part[: len(coordinates)] for part in results[1])
    mean_variance = 0 * value
    if problem.sample_mean:
        mean_variance = variance_of_mean(
            problem, size, sample.nobs, evaluation.vector, sample.difference_acvf
        )
    if problem.sample_mean and problem.structure.has_volatility:
        mean_variance *= mean_square_error(problem, sample, fixed, evaluation.vector)
    return Curvature(
        value, evaluation, gradient, hessian, jacobian, count_terms(problem, sample), mean_variance, None
    )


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
