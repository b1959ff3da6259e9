"""Many cheap starts on the Whittle likelihood of a coarse periodogram, whose cost does not grow with n."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.estimation.coordinates import is_admissible, is_bounded, to_vector
from jaxfi.estimation.methods.whittle import spectral_gram
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample
from jaxfi.estimation.starts import log_periodogram_d, spread_starts
from jaxfi.likelihood.exact import gaussian_loglik
from jaxfi.optimize.minimize import minimize
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.variance.constant import ConstantVariance


class Candidates(NamedTuple):
    """Where each start ended, in the coordinates of d and the ARMA part."""

    coordinates: Array
    inverse_hessians: Array
    values: Array
    sigma2: Array
    origins: Array


def coarse_problem(problem: Problem) -> Problem:
    """The search knows only of d and the ARMA part."""
    structure = dataclasses.replace(problem.structure, variance=ConstantVariance(), distribution=Normal)
    return dataclasses.replace(problem, structure=structure, scheme="joint", optimizer=None)


def coarse_objective(
    problem: Problem, sample: Sample, fixed: Array
) -> Callable[[Array], tuple[Array, Array]]:
    """Minus Whittle's log-likelihood of the coarse periodogram, and its sigma2."""
    gram_of = spectral_gram(problem.structure, sample.coarse, problem.method.spectral_logdet)
    terms = sample.nobs.astype(fixed.dtype) - 1

    def objective(coordinates: Array) -> tuple[Array, Array]:
        vector = to_vector(problem, coordinates, fixed)
        gram = gram_of(vector)
        sigma2 = gram.products[0, 0] / terms
        value = -gaussian_loglik(gram.products[0, 0], gram.logdet, terms, sigma2)
        return jnp.where(is_admissible(problem, vector), value, jnp.inf), sigma2

    return objective


def search(problem: Problem, sample: Sample, fixed: Array) -> Candidates:
    """Minimise the coarse Whittle objective from every start."""
    problem = coarse_problem(problem)
    structure, n = problem.structure, sample.nobs.astype(fixed.dtype)
    fixed = fixed[: structure.size]
    objective = coarse_objective(problem, sample, fixed)
    free = jnp.isnan(fixed[structure.dynamics])
    is_d = np.arange(structure.order + 1) == 0
    # Each round gives the coordinates that it frees the curvature of about n that all of them have.
    freed = jnp.stack([free & ~is_d, free & is_d] if structure.order else [free]) / n
    budgets = np.array(
        [3 + 2 * structure.order, 30 + 15 * structure.order] if structure.order else [20], np.int32
    )
    tolerances = np.array([1e-2, 1e-6 if structure.order else 1e-3][-len(budgets) :], fixed.dtype)

    def descend(start: Array) -> Candidates:
        def one_round(last: Candidates, plan: tuple[Array, Array, Array]) -> tuple[Candidates, None]:
            curvature = last.inverse_hessians + jnp.diag(plan[0])
            found = minimize(
                objective,
                last.coordinates,
                curvature,
                tolerance=plan[1],
                max_evaluations=plan[2],
                aux=last.sigma2,
            )
            return Candidates(found.x, found.inverse_hessian, found.value, found.aux, start), None

        first = Candidates(start, jnp.zeros((len(start),) * 2, n.dtype), 0 * n, 0 * n, start)
        return lax.scan(one_round, first, (freed, jnp.asarray(tolerances), jnp.asarray(budgets)))[0]

    return jax.vmap(descend)(_starting_coordinates(problem, sample, n.dtype))


def _starting_coordinates(problem: Problem, sample: Sample, dtype: np.dtype) -> Array:
    starts, (low, high) = spread_starts(problem), problem.method.d_limits
    # A direct factor's coefficients are its coordinates; halving keeps most such starts admissible.
    arma = np.where(is_bounded(problem)[problem.searched][1:], np.arcsin(starts[:, 1:]), starts[:, 1:] / 2)
    estimated = log_periodogram_d(sample.coarse, sample.nobs, whole_band=problem.structure.order == 0)
    d = jnp.where(
        np.arange(len(starts)) == 0, jnp.clip(estimated, low + 0.1, high - 0.05), starts[:, 0].astype(dtype)
    )
    return jnp.column_stack([jnp.arcsin((2 * d - low - high) / (high - low)), arma.astype(dtype)])
