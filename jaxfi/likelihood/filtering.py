"""A series seen one step at a time: its errors, their variances and each value's log-density."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxfi.likelihood.gap_filter import standardize_with_gaps
from jaxfi.likelihood.gaps import Gaps
from jaxfi.numerics.convolution import convolve
from jaxfi.parts.distributions import from_nu
from jaxfi.parts.variance.base import Past
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.process.fractional import fractional_weights
from jaxfi.process.one_step import standardize
from jaxfi.process.params import Params
from jaxfi.process.weights import inverse_arma_filter


class Filtered(NamedTuple):
    """The one-step error at time t is errors_t √inflation_t, and errors_t has variance variances_t."""

    errors: Array
    inflation: Array
    variances: Array
    observed: Array

    def log_densities(self, nu: Any) -> Array:
        """Zero where nothing is observed."""
        variances = jnp.where(self.observed, self.variances, 1)
        return jnp.where(self.observed, from_nu(nu).log_densities(self.errors, self.inflation, variances), 0)


def truncated_difference(d: Array, x: Array) -> Array:
    """(1 - B)^d x, for x with no missing values."""
    return convolve(fractional_weights(d, x.shape[-1]), x)


def truncated_errors(params: Params, x: Array) -> Array:
    """Li and McLeod's (1986) residuals, which take everything before the sample to be zero."""
    return inverse_arma_filter(params.ar, params.ma, truncated_difference(params.d, x))


def filter_series(
    params: Params,
    volatility: Volatility,
    x: Array,
    nobs: Array,
    gaps: Gaps | None,
    truncated: bool,
    offset: Array | None = None,
    white: bool = False,
) -> Filtered:
    """Filter the first `nobs` values of a zero-mean series, exactly or as conditional least squares does.

    `offset` is added to the variance equation's constant. `white` says that d is zero and there is no ARMA part.
    """
    observed = jnp.arange(len(x)) < nobs
    if white:
        errors, inflation = x, jnp.ones_like(x)
    elif gaps is not None:
        errors, inflation, present = standardize_with_gaps(params, x, gaps)
        observed &= present
    elif truncated:
        errors, inflation = truncated_errors(params, x), jnp.ones_like(x)
    else:
        errors, inflation = standardize(params, x[None])
        errors = errors[0]
    past = Past(x, errors, observed, 0.0 if offset is None else offset)
    return Filtered(errors, inflation, volatility.equation().variances(volatility, params, past), observed)
