"""The likelihood of ARFIMA with ARCH errors: Hauser and Kunst (1993), equation 3.3."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.parts.variance.base import Past
from jaxfi.parts.variance.coefficients import Volatility, as_offset, check_volatility, with_volatility
from jaxfi.process.invertibility import with_invertible_ma
from jaxfi.process.one_step import standardize
from jaxfi.process.params import Params, as_series
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def arch_loglik(params: Params, volatility: Volatility, x: ArrayLike, *, offset: ArrayLike = 0.0) -> Array:
    """The log-likelihood of zero-mean x (..., n) when its exact standardised innovations have a variance equation.

    `params.sigma2` is not used. With no ARCH terms and normal errors this is `loglik` with
    sigma2 = omega. `offset` (..., n) is added to the equation's constant: it is the variance regressors times their
    coefficients. The result is -inf for invalid parameters.
    """
    x = as_series(x)
    return _evaluate(params, check_volatility(volatility), x, as_offset(offset, x.shape))[0]


@with_usual_promotion
def conditional_variance(
    params: Params, volatility: Volatility, x: ArrayLike, *, offset: ArrayLike = 0.0
) -> Array:
    """h_t for zero-mean x (..., n): the variance of each standardised innovation, given the past."""
    x = as_series(x)
    return _evaluate(params, check_volatility(volatility), x, as_offset(offset, x.shape))[1]


@jax.jit
def _evaluate(params: Params, volatility: Volatility, x: Array, offset: Array) -> tuple[Array, Array]:
    valid, params, volatility = with_volatility(params, volatility, x)
    x, n = x.astype(params.d.dtype), x.shape[-1]
    unit, rows = with_invertible_ma(params, n), x.reshape(-1, n)
    errors, inflation = standardize(unit, rows)
    errors, inflation = errors / jnp.sqrt(unit.sigma2), inflation * unit.sigma2

    def variances_of(x: Array, errors: Array, offset: Array) -> Array:
        return volatility.equation().variances(volatility, params, Past(x, errors, jnp.ones(n, bool), offset))

    offsets = jnp.broadcast_to(offset.astype(x.dtype), x.shape).reshape(-1, n)
    variances, errors = (
        jax.vmap(variances_of)(rows, errors, offsets).reshape(x.shape),
        errors.reshape(x.shape),
    )
    valid &= jnp.all(jnp.isfinite(variances) & (variances > 0), axis=-1) | jnp.any(jnp.isnan(x), axis=-1)
    variances = jnp.where(valid[..., None], variances, 1)
    total = jnp.sum(volatility.law.log_densities(errors, inflation, variances), axis=-1)
    return jnp.where(valid, total, -jnp.inf), jnp.where(valid[..., None], variances, jnp.nan)
