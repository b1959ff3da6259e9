"""Run an optimiser to convergence, under `jit` and `vmap`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfi.errors import InputError
from jaxfi.numerics import linalg
from jaxfi.optimize.bfgs import BFGSState, advance, initial_state
from jaxfi.optimize.stepping import choose, while_running

_MOST_REFUSALS = 10


class Minimum(NamedTuple):
    """The best point found. `value` is inf if the function was nowhere finite."""

    x: Array
    value: Array
    inverse_hessian: Array
    converged: Array
    evaluations: Array
    aux: Any
    """What else the function returned at x."""
    gradient: Array
    """NaN if the optimiser does not keep it."""


def minimize(
    function: Callable[[Array], tuple[Array, Any]],
    start: Array,
    inverse_hessian: Array,
    *,
    tolerance: Array | float,
    max_evaluations: Array | int = 200,
    max_step: float = 0.5,
    aux: Any = None,
) -> Minimum:
    """Minimise `function`, which returns (value, aux), by BFGS.

    It has converged when g' H g < `tolerance`, for the gradient g and the inverse Hessian H.
    `aux` is a placeholder shaped like the function's. Coordinates whose rows of `inverse_hessian`
    are zero stay as they are.
    """
    evaluate = jax.value_and_grad(function, has_aux=True)
    return descend(
        lambda x, _: evaluate(x),
        jnp.asarray(start),
        inverse_hessian,
        jnp.asarray(max_evaluations > 0),
        lambda state: state.decrement < tolerance,
        max_evaluations,
        aux,
        max_step,
    )


class _Descent(NamedTuple):
    running: Array
    state: BFGSState
    converged: Array
    evaluations: Array
    aux: Any


def descend(
    evaluate: Callable[[Array, Array], tuple[tuple[Array, Any], Array]],
    start: Array,
    inverse_hessian: Array,
    wanted: Array,
    is_done: Callable[[BFGSState], Array],
    max_evaluations: Array | int,
    aux: Any,
    max_step: float = 0.5,
) -> Minimum:
    """BFGS for one traced problem, or for the `wanted` ones of a NumPy batch.

    `evaluate(points, running)` gives ((values, aux), gradients), and may skip those that are not running.
    """
    xp = start.__array_namespace__()

    def step(now: _Descent) -> _Descent:
        trial, count = now.state.trial, now.evaluations + 1
        (value, aux), gradient = evaluate(trial, now.running)
        state = advance(now.state, trial, value, gradient, max_step)
        finite = xp.isfinite(state.value)
        converged, stuck = is_done(state) & finite, (state.refusals >= _MOST_REFUSALS) | ~finite
        running = ~converged & ~stuck & (count < max_evaluations)
        return _Descent(running, state, converged, count, choose(state.refusals == 0, aux, now.aux))

    first = initial_state(start, inverse_hessian)
    _, state, converged, evaluations, aux = while_running(
        step, _Descent(wanted, first, xp.zeros_like(wanted), first.refusals, aux)
    )
    return Minimum(state.x, state.value, state.inverse_hessian, converged, evaluations, aux, state.gradient)


def minimize_with(
    optimizer: Any,
    function: Callable[[Array], tuple[Array, Any]],
    start: Array,
    inverse_hessian: Array,
    *,
    tolerance: Array | float,
    max_evaluations: Array | int,
    aux: Any = None,
) -> Minimum:
    """Like `minimize`, with an optax optimiser.

    The optimiser works in coordinates that `inverse_hessian` whitens, so one learning rate suits
    every problem: a step of 1 is about one standard error of a log-likelihood's parameters.
    """
    import optax

    optimizer = optax.with_extra_args_support(optimizer)
    held = jnp.diag(jnp.diag(inverse_hessian) == 0).astype(start.dtype)
    basis = linalg.cholesky(inverse_hessian + held) - held

    def whitened(z: Array) -> tuple[Array, Any]:
        return function(start + basis @ z)

    def step(carry: tuple[Array, Any, Minimum]) -> tuple[Array, Any, Minimum]:
        z, state, best = carry
        (value, aux), gradient = jax.value_and_grad(whitened, has_aux=True)(z)
        count, flat = best.evaluations + 1, jnp.sum(gradient**2) < tolerance
        here = Minimum(start + basis @ z, value, inverse_hessian, flat, count, aux, jnp.nan * z)
        better = (value < best.value) | (flat & (value < best.value + tolerance))
        best = jax.tree.map(lambda new, old: jnp.where(better, new, old), here, best)
        try:
            updates, state = optimizer.update(
                gradient, state, z, value=value, grad=gradient, value_fn=lambda z: whitened(z)[0]
            )
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                f"This optimiser needs more than a vector, its gradient and its value ({error}). "
                "Use one that does not, such as optax.adam(0.1) or optax.lbfgs()."
            ) from error
        return z + updates, state, best._replace(evaluations=count)

    def running(carry: tuple[Array, Any, Minimum]) -> Array:
        z, _, best = carry
        return ~best.converged & (best.evaluations < max_evaluations) & jnp.all(jnp.isfinite(z))

    origin = jnp.zeros_like(start)
    nowhere = Minimum(
        start,
        jnp.array(jnp.inf, start.dtype),
        inverse_hessian,
        jnp.array(False),
        jnp.int32(0),
        aux,
        jnp.nan * origin,
    )
    return lax.while_loop(running, step, (origin, optimizer.init(origin), nowhere))[2]
