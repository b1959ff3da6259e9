"""The likelihood of ARFIMA with ARCH errors: Hauser and Kunst (1993), equation 3.3."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.parts.distributions import from_nu
from jaxfi.parts.variance.base import Volatility, with_volatility
from jaxfi.parts.variance.garch import check_volatility
from jaxfi.process.invertibility import with_invertible_ma
from jaxfi.process.one_step import standardize
from jaxfi.process.params import Params, as_series
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def arch_loglik(params: Params, volatility: Volatility, x: ArrayLike) -> Array:
    """The log-likelihood of zero-mean x (..., n) when its exact standardised innovations are GARCH.

    `params.sigma2` is not used. With no ARCH terms and normal errors this is `loglik` with
    sigma2 = omega. It is -inf for invalid parameters.
    """
    return _evaluate(params, check_volatility(volatility), as_series(x))[0]


@with_usual_promotion
def conditional_variance(params: Params, volatility: Volatility, x: ArrayLike) -> Array:
    """h_t for zero-mean x (..., n): the variance of each standardised innovation, given the past."""
    return _evaluate(params, check_volatility(volatility), as_series(x))[1]


@jax.jit
def _evaluate(params: Params, volatility: Volatility, x: Array) -> tuple[Array, Array]:
    valid, params, volatility = with_volatility(params, volatility, x)
    x, n = x.astype(params.d.dtype), x.shape[-1]
    unit = with_invertible_ma(params, n)
    errors, inflation = standardize(unit.d, unit.ar, unit.ma, x.reshape(-1, n))
    errors, inflation = errors.reshape(x.shape) / jnp.sqrt(unit.sigma2), inflation * unit.sigma2
    variances = volatility.variances(params, x, errors, jnp.ones(n, bool))
    valid &= jnp.all(jnp.isfinite(variances), axis=-1) | jnp.any(jnp.isnan(x), axis=-1)
    variances = jnp.where(valid[..., None], variances, 1)
    total = jnp.sum(from_nu(volatility.nu).log_densities(errors, inflation, variances), axis=-1)
    return jnp.where(valid, total, -jnp.inf), jnp.where(valid[..., None], variances, jnp.nan)
