"""The one-dimensional search behind every likelihood estimator of d."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

Objective = Callable[[Array], Array]

MAX_ITERATIONS = 100


def derivative(function: Objective) -> Objective:
    """Forward mode: with one parameter it is the cheapest, and it stores nothing."""
    return lambda x: jax.jvp(function, (x,), (jnp.ones_like(x),))[1]


def descend(objective: Objective, start: Array, bounds: tuple[float, float], max_step: float = 0.25) -> Array:
    """The local minimum downhill from `start`, or NaN if the objective is still falling at a bound.

    Newton's method, with bisection whenever a step leaves the interval known to hold the minimum.
    Derivatives in whatever the objective closes over follow from the implicit function theorem.
    """
    tolerance = min(float(jnp.finfo(start.dtype).eps) ** 0.6, 1e-6)

    def solve(slope: Objective, first: Array) -> Array:
        def unfinished(state: tuple[Array, ...]) -> Array:
            *_, error, iterations = state
            return (error > tolerance) & (iterations < MAX_ITERATIONS)

        def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
            x, low, high, _, iterations = state
            gradient, curvature = jax.jvp(slope, (x,), (jnp.ones_like(x),))
            low, high = jnp.where(gradient < 0, x, low), jnp.where(gradient > 0, x, high)
            newton = gradient / jnp.maximum(curvature, jnp.abs(gradient) / max_step)
            proposal = jnp.clip(x - newton, *bounds)
            overshoots = ((proposal <= low) | (proposal >= high)) & (proposal != x)
            proposal = jnp.where(overshoots, (low + high) / 2, proposal)
            # Newton's error is about the square of its last step.
            error = jnp.where(overshoots, high - low, (proposal - x) ** 2)
            return proposal, low, high, error, iterations + 1

        far = jnp.full_like(first, jnp.inf)
        state: tuple[Array, ...] = (first, -far, far, far, jnp.zeros((), int))
        x, *_, error, _ = jax.lax.while_loop(unfinished, step, state)
        return jnp.where((error <= tolerance) & (x > bounds[0]) & (x < bounds[1]), x, jnp.nan)

    first = jnp.clip(jax.lax.stop_gradient(start), *bounds)
    return jax.lax.custom_root(derivative(objective), first, solve, lambda f, y: y / f(jnp.ones_like(y)))
