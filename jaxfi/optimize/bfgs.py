"""Dense BFGS that needs one evaluation for each update, so the objective is compiled once.

The line search lives in the state: an update judges the point it is given and moves to the next
trial point, which is a shorter step if this one was refused.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from jaxfi.optimize.stepping import choose
from jaxfi.runtime.settings import with_usual_promotion

if TYPE_CHECKING:
    import optax

_SUFFICIENT_DECREASE = 1e-4
_LEAST_CURVATURE = 0.1


class BFGSState(NamedTuple):
    """The best point so far, flattened, and what is known about the function there."""

    x: Array
    value: Array
    gradient: Array
    inverse_hessian: Array
    step: Array
    """The share of the quasi-Newton step that the pending trial takes."""
    refusals: Array
    """How many trials in a row were refused; 0 if the last one was accepted."""

    @property
    def direction(self) -> Array:
        return -_dot(self.inverse_hessian, self.gradient[..., None, :])

    @property
    def trial(self) -> Array:
        return self.x + self.step[..., None] * self.direction

    @property
    def decrement(self) -> Array:
        """Twice the decrease that a full step is expected to bring."""
        return -_dot(self.gradient, self.direction)


def _dot(first: Array | np.ndarray, second: Array | np.ndarray) -> Any:
    if isinstance(first, np.ndarray):  # Several times as fast for many short vectors.
        return np.einsum("...i,...i", first, second)
    return jnp.sum(first * second, axis=-1)


def _outer(first: Array | np.ndarray, second: Array | np.ndarray) -> Any:
    return first[..., :, None] * second[..., None, :]


def initial_state(x: Array, inverse_hessian: Array) -> BFGSState:
    """A coordinate whose row of `inverse_hessian` is zero never moves."""
    xp = x.__array_namespace__()
    zero = xp.zeros(x.shape[:-1], x.dtype)
    refusals = xp.zeros(x.shape[:-1], np.int32)
    return BFGSState(x, zero + np.inf, xp.zeros_like(x), inverse_hessian.astype(x.dtype), zero, refusals)


def rounding_of(value: Array) -> Array:
    return (1e-12 if value.dtype == np.float64 else 2e-6) * (1 + abs(value))


def advance(state: BFGSState, x: Array, value: Array, gradient: Array, max_step: Array | float) -> BFGSState:
    """Take in the value and gradient at the trial point x, in JAX or for a NumPy batch."""
    xp, s = x.__array_namespace__(), x - state.x
    slope, new_slope = _dot(state.gradient, s), _dot(gradient, s)
    finite = xp.isfinite(value + new_slope)
    # Near the minimum the values differ by rounding alone, and only the slope can judge a step.
    flatter = (value <= state.value + rounding_of(value)) & (xp.abs(new_slope) < -0.9 * slope)
    accept = finite & ((value <= state.value + _SUFFICIENT_DECREASE * slope) | flatter)

    accepted = BFGSState(
        x, value, gradient, _updated_inverse(state, s, gradient), state.step, 0 * state.refusals
    )
    longest = xp.max(xp.abs(accepted.direction), axis=-1, initial=1e-30)
    full_step = xp.minimum(1, max_step / longest).astype(x.dtype)
    parabola = -slope / (2 * (value - state.value - slope))
    shorter = state.step * xp.where(finite & (parabola > 0.1), xp.minimum(parabola, 0.5), 0.1)
    refused = state._replace(step=shorter, refusals=state.refusals + 1)
    return choose(accept, accepted._replace(step=full_step), refused)


def _updated_inverse(state: BFGSState, s: Array, gradient: Array) -> Array:
    """The BFGS update, with Powell's damping to keep the matrix positive definite."""
    xp = s.__array_namespace__()
    y, expected = gradient - state.gradient, -state.step[..., None] * state.gradient
    curvature, expected_curvature = _dot(s, y), _dot(s, expected)
    least = _LEAST_CURVATURE * expected_curvature
    share = xp.where(curvature < least, (expected_curvature - least) / (expected_curvature - curvature), 1)
    y = share[..., None] * y + (1 - share[..., None]) * expected
    rho = xp.where(least > np.finfo(s.dtype).tiny ** 0.5, 1 / xp.maximum(curvature, least), 0)
    scaled, hy = rho[..., None] * s, _dot(state.inverse_hessian, y[..., None, :])
    cross = _outer(scaled, hy)
    return state.inverse_hessian - cross - cross.mT + _outer((1 + rho * _dot(y, hy))[..., None] * scaled, s)


def _with_scaled_identity(state: BFGSState, x: Array, gradient: Array) -> BFGSState:
    """While the matrix is still the identity, give it the size that the first step shows (Nocedal and Wright, 6.20)."""
    change = gradient - state.gradient
    size = _dot(x - state.x, change) / _dot(change, change)
    is_first = jnp.all(state.inverse_hessian == jnp.eye(len(x), dtype=x.dtype))
    size = jnp.where(is_first & jnp.isfinite(size) & (size > 0), size, 1)
    return state._replace(inverse_hessian=state.inverse_hessian * size, step=state.step / size)


def bfgs(
    *, inverse_hessian: Array | None = None, max_step: float = jnp.inf
) -> "optax.GradientTransformationExtraArgs":
    """Dense BFGS with a backtracking line search, as an optax transformation.

    It suits up to a few hundred parameters and runs under `jit` and `vmap`. `update` needs the
    parameters and `value=`. The parameters after an update are the next point to try; the best
    point so far is `state.x`, flattened. Nocedal and Wright (2006), chapters 6 and 18.

    Args:
        inverse_hessian: A first guess for the flattened parameters; the identity by default.
        max_step: The most that one update may change any parameter. If neither argument is given, the first step
            sets the size of the identity, and a step is at most 0.5 or twice the last.
    """
    import optax  # Slow to import, and the default fit does without it.

    def init(params: Any) -> BFGSState:
        x = ravel_pytree(params)[0]
        return initial_state(x, jnp.eye(len(x)) if inverse_hessian is None else jnp.asarray(inverse_hessian))

    @with_usual_promotion
    def update(
        updates: Any, state: BFGSState, params: Any, *, value: Array, **_: Any
    ) -> tuple[Any, BFGSState]:
        x, unravel = ravel_pytree(params)
        gradient, longest = ravel_pytree(updates)[0], jnp.asarray(max_step, x.dtype)
        if inverse_hessian is None and isinstance(max_step, float) and max_step == jnp.inf:
            state, longest = (
                _with_scaled_identity(state, x, gradient),
                jnp.maximum(2 * jnp.abs(x - state.x).max(), 0.5),
            )
        state = advance(state, x, jnp.asarray(value, x.dtype), gradient, longest)
        return unravel(state.trial - x), state

    return optax.GradientTransformationExtraArgs(init, update)
