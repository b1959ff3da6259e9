"""The likelihood of a process with ARCH errors: Hauser and Kunst (1993), equation 3.3."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.likelihood.masks import is_unbroken, unbroken_mask
from jaxfi.parts.variance.base import Past
from jaxfi.parts.variance.coefficients import Volatility, as_offset, check_volatility, with_volatility
from jaxfi.process.arrays import as_series
from jaxfi.process.base import Process
from jaxfi.runtime.settings import with_usual_promotion

NEEDS_EVERY_SHOCK = "only normal shocks of constant variance can be integrated out of a gap in closed form"


@with_usual_promotion
def arch_loglik(
    params: Process,
    volatility: Volatility,
    x: ArrayLike,
    *,
    offset: ArrayLike = 0.0,
    mask: ArrayLike | None = None,
) -> Array:
    """The log-likelihood of zero-mean x (..., n) when its exact standardised innovations have a variance equation.

    `params.sigma2` is not used. With no ARCH terms and normal errors this is `loglik` with
    sigma2 = omega. `offset` (..., n) is added to the equation's constant: it is the variance regressors times their
    coefficients. The result is -inf for invalid parameters.

    A `mask` (..., n) may leave out values at either end, as in a panel of unequal lengths. A gap inside a series is an
    error, or NaN if the mask is traced.
    """
    return _checked(params, volatility, x, offset, mask)[0]


@with_usual_promotion
def conditional_variance(
    params: Process,
    volatility: Volatility,
    x: ArrayLike,
    *,
    offset: ArrayLike = 0.0,
    mask: ArrayLike | None = None,
) -> Array:
    """h_t for zero-mean x (..., n): the variance of each standardised innovation, given the past.

    The options are those of `arch_loglik`. It is NaN where the `mask` is False.
    """
    return _checked(params, volatility, x, offset, mask)[1]


def _checked(
    params: Process, volatility: Volatility, x: ArrayLike, offset: ArrayLike, mask: ArrayLike | None
) -> tuple[Array, Array]:
    x = as_series(x)
    if mask is None:
        return _evaluate(
            params, check_volatility(volatility), x, as_offset(offset, x.shape), jnp.ones((), bool)
        )
    mask = unbroken_mask(mask, x.shape, f"{NEEDS_EVERY_SHOCK}. Drop the gaps, or use loglik.")
    x, offset, mask = jnp.broadcast_arrays(x, as_offset(offset, x.shape), mask)
    first, roll = jnp.argmax(mask, axis=-1), jnp.vectorize(jnp.roll, signature="(n),()->(n)")
    aligned = (roll(jnp.where(mask, part, jnp.zeros_like(part)), -first) for part in (x, offset, mask))
    total, variances = _evaluate(params, check_volatility(volatility), *aligned)
    usable = is_unbroken(mask)
    return jnp.where(usable, total, jnp.nan), jnp.where(
        mask & usable[..., None], roll(variances, first), jnp.nan
    )


@jax.jit
def _evaluate(
    params: Process, volatility: Volatility, x: Array, offset: Array, observed: Array
) -> tuple[Array, Array]:
    valid, params, volatility = with_volatility(params, volatility, x)
    x, n = x.astype(params.dtype), x.shape[-1]
    unit, rows, observed = params.invertible(n), x.reshape(-1, n), jnp.broadcast_to(observed, x.shape)
    errors, inflation, _ = unit.solver(n, one_step=True).standardize(rows)
    errors, inflation = errors / jnp.sqrt(unit.sigma2), inflation * unit.sigma2

    def variances_of(past: Past) -> Array:
        return volatility.equation().variances(volatility, params, past)

    offsets = jnp.broadcast_to(offset.astype(x.dtype), x.shape).reshape(-1, n)
    variances = jax.vmap(variances_of)(Past(rows, errors, observed.reshape(-1, n), offsets)).reshape(x.shape)
    positive = jnp.all(jnp.isfinite(variances) & (variances > 0), axis=-1, where=observed)
    valid &= positive | jnp.any(jnp.isnan(x), axis=-1)
    variances = jnp.where(valid[..., None] & observed, variances, 1)
    densities = volatility.law.log_densities(errors.reshape(x.shape), inflation, variances)
    total = jnp.sum(densities, axis=-1, where=observed)
    return jnp.where(valid, total, -jnp.inf), jnp.where(valid[..., None], variances, jnp.nan)
