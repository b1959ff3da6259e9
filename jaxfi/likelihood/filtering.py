"""A series seen one step at a time: its errors, their variances and each value's log-density."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxfi.parts.distributions import from_nu
from jaxfi.parts.variance.base import Past
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.process.base import Process
from jaxfi.process.solvers.gaps import Gaps


class Filtered(NamedTuple):
    """The one-step error at time t is errors_t √inflation_t, and errors_t has variance variances_t."""

    errors: Array
    inflation: Array
    variances: Array
    observed: Array

    def log_densities(self, nu: Any) -> Array:
        """The log-density of each value given its past, and zero where nothing is observed."""
        variances = jnp.where(self.observed, self.variances, 1)
        return jnp.where(self.observed, from_nu(nu).log_densities(self.errors, self.inflation, variances), 0)


def filter_series(
    params: Process,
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
    elif truncated and gaps is None:
        errors, inflation = params.truncated_errors(x), jnp.ones_like(x)
    else:
        rows, inflation, present = params.solver(len(x), one_step=True, gaps=gaps).standardize(x[None], gaps)
        errors, observed = rows[0], observed & present
    past = Past(x, errors, observed, 0.0 if offset is None else offset)
    return Filtered(errors, inflation, volatility.equation().variances(volatility, params, past), observed)
