"""Many cheap starts on the Whittle likelihood of a coarse periodogram, whose cost does not grow with n."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import is_admissible, shares, to_vector
from jaxfi.estimation.methods.whittle import spectral_gram
from jaxfi.estimation.problem import Problem
from jaxfi.likelihood.exact import gaussian_loglik
from jaxfi.numerics.periodogram import Ordinates
from jaxfi.optimize.bfgs import BFGSState
from jaxfi.optimize.minimize import descend
from jaxfi.optimize.stepping import while_running
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.mean import Mean
from jaxfi.parts.variance.constant import ConstantVariance

_STEPS_AT_A_TIME, _STEPS_FOR_EACH_TERM = 10, 17
"""Shorter stretches waste less on starts that have ended, but take more calls. The second bounds a start on a ridge."""
_TOLERANCE, _ROUGH_TOLERANCE = 1e-7, 1e-2
"""Twice the log-likelihood left to gain: little enough to tell two ends apart, and while d is held, only roughly."""


class Candidates(NamedTuple):
    """Where each start ended, in the coordinates of the family."""

    coordinates: Array
    inverse_hessians: Array
    values: Array
    converged: Array
    slopes: Array
    """The gradient of Whittle's objective itself, in the `shares`."""
    sigma2: Array
    vectors: Array
    """Those of the `coarse_problem`."""


class Tilt(NamedTuple):
    """A quadratic in the `shares`, which is added to Whittle's objective."""

    centre: Array
    slope: Array
    curvature: Array


class Climb(NamedTuple):
    """A stretch of BFGS on the coarse objective."""

    start: Array
    inverse_hessian: Array
    tolerance: Array
    budget: Array
    tilt: Tilt


def coarse_problem(problem: Problem) -> Problem:
    """The problem that the search solves: the family alone, with no mean and with normal errors."""
    structure = dataclasses.replace(
        problem.structure, mean=Mean(), variance=ConstantVariance(), distribution=Normal, variance_names=()
    )
    return Problem(
        structure,
        problem.method,
        direct=problem.direct,
        search=problem.search,
        held_variances=problem.held_variances,
    )


def coarse_objective(
    problem: Problem, coarse: Ordinates, fixed: Array
) -> Callable[[Array], tuple[Array, tuple[Array, Array]]]:
    """Minus Whittle's log-likelihood of the coarse periodogram, with its sigma2 and the parameter vector."""
    gram_of = spectral_gram(problem.structure, coarse, problem.method.spectral_logdet, blunt=True)
    terms = jnp.sum(coarse.weights).astype(fixed.dtype)

    def objective(coordinates: Array) -> tuple[Array, tuple[Array, Array]]:
        vector = to_vector(problem, coordinates, fixed)
        errors = problem.structure.mask("errors") if problem.structure.has_errors else None
        gram = gram_of(vector if errors is None else jnp.where(errors, vector * coarse.mean_error, vector))
        sigma2 = gram.products[0, 0] / terms
        if errors is not None and problem.held_variances:  # Or the error bars would pass for white noise.
            sigma2 = coarse.held_variance / vector[problem.held_variance_mask.argmax()]
        value = -gaussian_loglik(gram.products[0, 0], gram.logdet, terms, sigma2)
        if problem.method.counts_frequency_zero:
            value -= problem.structure.family.log_distance_to_infinite_variance(
                vector[problem.structure.dynamics]
            )
        return jnp.where(is_admissible(problem, vector), value, jnp.inf), (sigma2, vector)

    return objective


def climb(problem: Problem, coarse: Ordinates, fixed: Array, task: Climb) -> Candidates:
    """Run one stretch of BFGS on the tilted Whittle objective of a `coarse_problem`."""
    whittle, tilt = coarse_objective(problem, coarse, fixed), task.tilt

    def evaluate(coordinates: Array, _: Array) -> Any:
        (value, aux), gradient = jax.value_and_grad(whittle, has_aux=True)(coordinates)
        place, stretch = shares(problem, coordinates)
        bend = jnp.sum(tilt.curvature * (place - tilt.centre), axis=-1)
        value += jnp.sum((tilt.slope + bend / 2) * (place - tilt.centre))
        return (value, (gradient / stretch, *aux)), gradient + (tilt.slope + bend) * stretch

    def is_done(state: BFGSState) -> Array:
        return state.decrement < task.tolerance

    blank = jnp.zeros_like(task.start), jnp.zeros((), fixed.dtype), jnp.zeros_like(fixed)
    found = descend(evaluate, task.start, task.inverse_hessian, jnp.array(True), is_done, task.budget, blank)
    stopped = found.converged | (found.evaluations < task.budget)
    return Candidates(found.x, found.inverse_hessian, found.value, stopped, *found.aux)


class _Search(NamedTuple):
    running: Array
    steps: Array
    candidates: Candidates


def search(
    climb: Callable[[Climb, Array], Candidates], starts: Array, free: Array, nobs: Array, wanted: Array
) -> Candidates:
    """Take `starts` (..., count, m) to their ends, at first with d, or else the first value, held.

    `free` (..., m) says what may move. `climb(tasks, running)` takes a few steps at a time,
    so that the quick starts do not wait for the slow.
    """
    xp, dtype, size = starts.__array_namespace__(), starts.dtype, starts.shape[-1]
    zeros, is_d = xp.zeros(starts.shape[:-1], dtype), np.arange(size) == 0
    order = xp.sum(free & ~is_d, axis=-1, dtype=np.int32)[..., None] + zeros.astype(np.int32)
    # A coordinate that is freed gets the curvature of about n that all of them have.
    plain = (free / nobs[..., None]).astype(dtype)[..., None, None, :] * np.eye(size, dtype=dtype)
    nothing = xp.zeros((*starts.shape, size), dtype)
    level = Tilt(0 * starts, 0 * starts, nothing)

    def go_on(now: _Search) -> _Search:
        held, last = (now.steps == 0) & (order > 0), now.candidates
        fresh = (xp.linalg.diagonal(last.inverse_hessians) == 0) & ~(held[..., None] & is_d)
        tolerance = xp.where(held, _ROUGH_TOLERANCE, xp.where(order > 0, _TOLERANCE, 1e-3)).astype(dtype)
        budget = xp.where(held, 3 + 2 * order, _STEPS_AT_A_TIME)
        curvature = last.inverse_hessians + plain * fresh[..., None]
        found = climb(Climb(last.coordinates, curvature, tolerance, budget, level), now.running)
        steps = now.steps + budget
        return _Search((held | ~found.converged) & (steps < _STEPS_FOR_EACH_TERM * (2 + order)), steps, found)

    vectors = xp.zeros((*zeros.shape, size + 1), dtype)
    first = Candidates(starts, nothing, zeros + np.inf, zeros > 0, 0 * starts, zeros + 1, vectors)
    return while_running(go_on, _Search(wanted[..., None] & (zeros == 0), 0 * order, first)).candidates
