"""Simulated series with ARCH errors."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfi.checks import check_count
from jaxfi.numerics.levinson import Predictor, scan_predictors
from jaxfi.parts.variance.coefficients import Volatility, as_offset, check_volatility, with_volatility
from jaxfi.parts.variance.power import for_paths
from jaxfi.process.arrays import check_length
from jaxfi.process.base import Process
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def simulate_arch(
    key: Array,
    params: Process,
    volatility: Volatility,
    n: int,
    shape: tuple[int, ...] = (),
    *,
    burn_in: int = 0,
    offset: ArrayLike = 0.0,
) -> Array:
    """Paths (*shape, n) whose exact standardised innovations have a variance equation, as in Hauser and Kunst (1993).

    The equation starts at its `presample` if that is a number, or else at its unconditional mean, or at its constant if
    it has none. It runs for `burn_in` steps before the first value. Give it a few hundred if the persistence is near 1,
    where that mean is far above the typical level. `offset` (n,) is added to the constant, as in `arch_loglik`.
    Weiss's equation feeds on the path itself and takes O((n + burn_in)²); the others take O(n log n).
    `params.sigma2` is not used. Invalid parameters give NaN.
    """
    burn_in, n = check_count("burn_in", burn_in), check_length(n)
    return _simulate(
        key, params, check_volatility(volatility), as_offset(offset, (n,)), (*shape, burn_in + n), burn_in
    )


@partial(jax.jit, static_argnums=(4, 5))
def _simulate(
    key: Array, params: Process, volatility: Volatility, offset: Array, shape: tuple[int, ...], burn_in: int
) -> Array:
    valid, params, c = with_volatility(params, volatility)
    equation, length, dtype = c.equation(), shape[-1], params.dtype
    offset = jnp.broadcast_to(offset.astype(dtype), length - burn_in)
    before = equation.at_rest(c.replace(omega=c.omega + offset.mean()), params, length)
    offsets = jnp.concatenate([jnp.full(burn_in, offset.mean()), offset])
    known = equation.levels(c, jnp.zeros((len(before.news), length), dtype), before, offsets, length)
    units = c.law.draw(key, shape, dtype).reshape(-1, length)
    if equation.follows_series:
        paths = _paths_step_by_step(params, c, known, units)[:, burn_in:]
    else:
        state, draw = shock_stepper(c, length, len(units))
        errors = lax.scan(lambda state, given: draw(state, *given), state, (known, units.T))[1][burn_in:].T
        unit = params.invertible(length - burn_in)
        paths = jnp.sqrt(unit.sigma2) * unit.solver(length - burn_in, one_step=True).color(errors)
    return jnp.where(valid, paths.reshape(*shape[:-1], length - burn_in), jnp.nan)


def shock_stepper(c: Volatility, steps: int, paths: int) -> tuple[Any, Callable]:
    """The state of paths with no news yet, and `draw(state, known level, unit shocks)`: the next state and the shocks.

    An equation that follows the series also needs `value_of`, from the shocks to the series' values.
    """
    equation = c.equation()
    state, step = equation.response(c, steps).stepper(steps)

    def draw(state: Any, known: Array, units: Array, value_of: Any = None) -> tuple[Any, Array]:
        levels = known + state[1]
        shocks = jnp.sqrt(equation.variance_of(c, levels)) * units
        news = equation.news(c, value_of(shocks) if equation.follows_series else shocks, levels)
        return jax.vmap(step)(state[0], news.T), shocks

    return for_paths((state, jnp.zeros_like(c.omega)), paths), draw


def _paths_step_by_step(params: Process, c: Volatility, known: Array, units: Array) -> Array:
    first, draw = shock_stepper(c, len(known), len(units))

    def visit(carry: tuple[Array, Any], predictor: Predictor, t: Array) -> tuple[tuple[Array, Any], None]:
        paths, state = carry
        mean = -jnp.sum(paths * predictor.by_time, axis=-1)

        def value_of(shocks: Array) -> Array:
            return mean + jnp.sqrt(predictor.variance) * shocks

        state, shocks = draw(state, known[t], units[:, t], value_of)
        return (paths.at[:, t].set(value_of(shocks)), state), None

    covariances = params.unit_acvf(len(known))
    return scan_predictors(covariances, visit, (jnp.zeros_like(units), first))[0][0]
