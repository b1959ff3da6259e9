"""Simulated ARFIMA series with ARCH errors."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfi.checks import check_count
from jaxfi.parts.distributions import from_nu
from jaxfi.parts.variance.base import Volatility, for_paths, with_volatility
from jaxfi.parts.variance.garch import check_volatility
from jaxfi.process.autocovariance import unit_acvf
from jaxfi.process.invertibility import with_invertible_ma
from jaxfi.process.levinson import Predictor, scan_predictors
from jaxfi.process.one_step import color
from jaxfi.process.params import Params, check_length
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def simulate_arch(
    key: Array,
    params: Params,
    volatility: Volatility,
    n: int,
    shape: tuple[int, ...] = (),
    *,
    burn_in: int = 0,
) -> Array:
    """Paths (*shape, n) whose exact standardised innovations are GARCH, as in Hauser and Kunst (1993).

    The variance equation starts at its unconditional variance, or at omega if it has none, and runs for
    `burn_in` steps before the first value. Give it a few hundred if the persistence is near 1, where
    that variance is far above the typical one. Engle's equation takes O(n log n); Weiss's feeds on the
    path itself and takes O((n + burn_in)²). `params.sigma2` is not used. Invalid parameters give NaN.
    """
    burn_in = check_count("burn_in", burn_in)
    return _simulate(key, params, check_volatility(volatility), (*shape, burn_in + check_length(n)), burn_in)


@partial(jax.jit, static_argnums=(3, 4))
def _simulate(
    key: Array, params: Params, volatility: Volatility, shape: tuple[int, ...], burn_in: int
) -> Array:
    valid, params, volatility = with_volatility(params, volatility)
    shocks = unit_shocks(key, volatility.nu, shape, params.d.dtype)
    return jnp.where(valid, _paths(params, volatility, shocks, burn_in), jnp.nan)


def unit_shocks(key: Array, nu: Any, shape: tuple[int, ...], dtype: jnp.dtype) -> Array:
    """Draws with unit variance from the distribution that `nu` stands for."""
    return from_nu(nu).draw(key, shape, dtype)


def _paths(params: Params, volatility: Volatility, shocks: Array, burn_in: int) -> Array:
    state = for_paths(volatility.first_state(params), shocks.shape[:-1])
    if volatility.follows_series:
        return _paths_step_by_step(params, volatility, state, shocks)[..., burn_in:]

    def step(state: Any, shock: Array) -> tuple[Any, Array]:
        variance = volatility.next_variance(state)
        error = jnp.sqrt(variance) * shock
        return volatility.advance(state, error, error, variance), error

    errors = jnp.moveaxis(lax.scan(step, state, jnp.moveaxis(shocks, -1, 0))[1][burn_in:], 0, -1)
    unit = with_invertible_ma(params, errors.shape[-1])
    return jnp.sqrt(unit.sigma2) * color(unit.d, unit.ar, unit.ma, errors)


def _paths_step_by_step(params: Params, volatility: Volatility, state: Any, shocks: Array) -> Array:
    def visit(carry: tuple[Array, Any], predictor: Predictor, t: Array) -> tuple[tuple[Array, Any], None]:
        (path, state), shock = carry, shocks[..., t]
        variance = volatility.next_variance(state)
        value = jnp.sqrt(variance * predictor.variance) * shock - jnp.sum(path * predictor.by_time, axis=-1)
        state = volatility.advance(state, value, jnp.sqrt(variance) * shock, variance)
        return (path.at[..., t].set(value), state), None

    covariances = unit_acvf(params.d, params.ar, params.ma, shocks.shape[-1])
    return scan_predictors(covariances, visit, (jnp.zeros_like(shocks), state))[0][0]
