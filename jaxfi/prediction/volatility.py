"""Simulated ARFIMA series with ARCH errors."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfi.checks import check_count
from jaxfi.process.autocovariance import unit_acvf
from jaxfi.process.invertibility import with_invertible_ma
from jaxfi.process.levinson import Predictor, scan_predictors
from jaxfi.process.one_step import color
from jaxfi.process.params import Params, check_length
from jaxfi.process.volatility import (
    Recent,
    VolatilityParams,
    check_volatility,
    implied_presample,
    with_volatility,
)


def simulate_arch(
    key: Array,
    params: Params,
    volatility: VolatilityParams,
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
    key: Array, params: Params, volatility: VolatilityParams, shape: tuple[int, ...], burn_in: int
) -> Array:
    valid, params, volatility = with_volatility(params, volatility)
    shocks = unit_shocks(key, volatility.nu, shape, params.d.dtype)
    return jnp.where(valid, _paths(params, volatility, shocks, burn_in), jnp.nan)


def unit_shocks(key: Array, nu: Array | None, shape: tuple[int, ...], dtype: jnp.dtype) -> Array:
    """Normal or Student's t draws with unit variance."""
    if nu is None:
        return jax.random.normal(key, shape, dtype)
    return jax.random.t(key, nu, shape, dtype) * jnp.sqrt(1 - 2 / nu)


def _paths(params: Params, volatility: VolatilityParams, shocks: Array, burn_in: int) -> Array:
    square, variance = (
        jnp.where(jnp.isinf(level), volatility.omega, level)
        for level in implied_presample(params, volatility)
    )
    recent = Recent(jnp.full_like(volatility.alpha, square), jnp.full_like(volatility.beta, variance))
    recent = recent.for_paths(shocks.shape[:-1])
    if volatility.kind == "weiss":
        return _weiss_paths(params, volatility, recent, shocks)[..., burn_in:]

    def step(recent: Recent, shock: Array) -> tuple[Recent, Array]:
        variance = recent.next_variance(volatility)
        return recent.push(variance * shock**2, variance), jnp.sqrt(variance) * shock

    errors = jnp.moveaxis(lax.scan(step, recent, jnp.moveaxis(shocks, -1, 0))[1][burn_in:], 0, -1)
    unit = with_invertible_ma(params, errors.shape[-1])
    return jnp.sqrt(unit.sigma2) * color(unit.d, unit.ar, unit.ma, errors)


def _weiss_paths(params: Params, volatility: VolatilityParams, recent: Recent, shocks: Array) -> Array:
    def visit(
        carry: tuple[Array, Recent], predictor: Predictor, t: Array
    ) -> tuple[tuple[Array, Recent], None]:
        path, recent = carry
        variance = recent.next_variance(volatility)
        value = jnp.sqrt(variance * predictor.variance) * shocks[..., t] - jnp.sum(
            path * predictor.by_time, axis=-1
        )
        return (path.at[..., t].set(value), recent.push(value**2, variance)), None

    covariances = unit_acvf(params.d, params.ar, params.ma, shocks.shape[-1])
    return scan_predictors(covariances, visit, (jnp.zeros_like(shocks), recent))[0][0]
