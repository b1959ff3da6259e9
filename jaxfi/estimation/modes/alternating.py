"""Hauser and Kunst's (1993, section 3) alternating scheme for ARFIMA with ARCH errors."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.estimation.coordinates import off_boundary, to_vector
from jaxfi.estimation.objectives import filter_sample, make_objective, parameters_at
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.filtering import Filtered
from jaxfi.optimize.minimize import Minimum, minimize

_MOST_ROUNDS = 100


def alternate(problem: Problem, sample: Sample, fixed: Array, start: Array, curvature: Array) -> Minimum:
    """Fit the ARFIMA part with the variances held, then the variances by least squares, until settled."""
    linear = np.arange(problem.structure.size) < problem.structure.scale_index
    tolerance, settled = (1e-10, 1e-5) if start.dtype == jnp.float64 else (1e-5, 1e-3)
    n = sample.nobs.astype(start.dtype)

    def filtered(coordinates: Array) -> Filtered:
        return filter_sample(problem, sample, parameters_at(problem, sample, fixed, coordinates))

    def half_round(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        coordinates, count, previous_change = carry
        first, fitting_variances = count < 2, count % 2 == 1
        held = filtered(coordinates)
        squares = jnp.where(held.observed, held.errors**2, 0)

        def objective(trial: Array) -> tuple[Array, None]:
            now = filtered(trial)
            # Step 1 is the homoskedastic likelihood; steps 4 and 6 hold the last variances.
            constant = jnp.sum(jnp.where(now.observed, now.errors**2, 0)) / n
            likelihood = now._replace(variances=jnp.where(first, constant, held.variances)).log_densities(
                None
            )
            # Step 3 is ordinary least squares; step 5 weights by the last variances.
            weights = jnp.where(held.observed, 1 / jnp.where(first, jnp.sum(squares) / n, held.variances), 0)
            misfit = jnp.sum((weights * (squares - now.variances)) ** 2) / 4
            return jnp.where(fitting_variances, misfit, -jnp.sum(likelihood)), None

        moving = linear != fitting_variances
        inside = jnp.where(moving, off_boundary(problem, coordinates, 0.1 / jnp.sqrt(n))[0], coordinates)
        found = minimize(objective, inside, curvature * jnp.outer(moving, moving), tolerance=tolerance)
        change = jnp.max(jnp.abs(to_vector(problem, found.x, fixed) - to_vector(problem, coordinates, fixed)))
        return found.x, count + 1, jnp.stack([previous_change[1], change])

    def running(carry: tuple[Array, Array, Array]) -> Array:
        return (carry[1] < 2 * _MOST_ROUNDS) & ((carry[1] < 4) | (jnp.max(carry[2]) > settled))

    coordinates, count, changes = lax.while_loop(
        running, half_round, (start, jnp.int32(0), jnp.ones(2, n.dtype))
    )
    value, evaluation = make_objective(problem, sample, fixed)(coordinates)
    value = jnp.where(jnp.isnan(value), jnp.inf, value)
    return Minimum(
        coordinates, value, curvature, jnp.max(changes) <= settled, count, evaluation, jnp.nan * start
    )
