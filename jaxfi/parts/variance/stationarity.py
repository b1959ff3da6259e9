"""Whether a model with a variance equation is stationary, and its variance if so."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.errors import InputError
from jaxfi.parts.variance.coefficients import Volatility, check_volatility, with_volatility
from jaxfi.process.base import Process
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def persistence(params: Process, volatility: Volatility) -> Array:
    """For GARCH, Σ alpha + Σ beta; for Weiss's equation, Σ alpha · Σ ψ² + Σ beta.

    For GJR it is alpha + gamma E z² [z < 0] + beta, and for APARCH alpha E (|z| - gamma z)^delta + beta. FIGARCH's is
    the sum of its weights, and that of a logarithmic equation its largest inverse root, or 1 if d.vol ≥ 1/2.
    The model is stationary when this is below 1. NaN for invalid parameters.
    """
    return _persistence(params, check_volatility(volatility))


@with_usual_promotion
def unconditional_variance(params: Process, volatility: Volatility) -> Array:
    """The variance of the series, Σ ψ² times the mean of h, under GARCH, GJR or FIGARCH; inf if there is none."""
    equation = check_volatility(volatility).equation()
    if equation.takes_logs or equation.is_simulated:
        raise InputError(
            f"The variance under {equation.describe()} has no closed form. Take that of `simulate_arch`'s paths."
        )
    return _variance(params, volatility)


@jax.jit
def _persistence(params: Process, volatility: Volatility) -> Array:
    valid, params, volatility = with_volatility(params, volatility)
    return jnp.where(valid, volatility.equation().persistence(volatility, params), jnp.nan)


@jax.jit
def _variance(params: Process, volatility: Volatility) -> Array:
    valid, params, volatility = with_volatility(params, volatility)
    # The mean of h is proportional to omega, and this order keeps the gradient of an infinite one at zero.
    scaled = volatility.replace(omega=volatility.omega * params.unit_acvf(1)[0])
    return jnp.where(valid, volatility.equation().mean_variance(scaled, params), jnp.nan)
