"""The past that a prediction starts from, and what it says of its own missing values."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxfi.likelihood.filtering import Filtered, filter_series
from jaxfi.numerics.convolution import short_filter
from jaxfi.numerics.linalg import inverse_and_logdet
from jaxfi.numerics.polynomials import pad_to
from jaxfi.parts.variance.base import Past
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.process.base import Process
from jaxfi.process.solvers.base import Gram
from jaxfi.process.solvers.gaps import Gaps, gap_system, with_impulse


class History(NamedTuple):
    """A series less its mean, whose differences δ(B) x are a stationary process."""

    x: Array
    """Padded at the end. Gaps hold any finite number."""
    length: Array
    differences: Array
    """δ_1..δ_m of δ(B) = 1 + δ_1 B + ... + δ_m B^m."""
    positions: Array | None = None
    """The gaps' indices, padded with -1."""
    lost: Array | None = None
    """The degree m, if `differences` is padded with zeros."""
    offset: Array | None = None
    """What regressors add to the variance equation's constant, at each time of the differenced series."""
    future_offset: Array | None = None
    errors: Array | None = None
    """The variance of each value's measurement, if the model has known errors. It is zero in the padding."""

    @property
    def degree(self) -> Array:
        return jnp.int32(len(self.differences)) if self.lost is None else self.lost

    @property
    def nobs(self) -> Array:
        """The length after differencing."""
        return self.length - self.degree

    @property
    def gaps(self) -> Gaps | None:
        return (
            None
            if self.positions is None
            else Gaps(self.positions, self.differences, self.degree, self.errors)
        )

    @property
    def counted(self) -> Array:
        """1 at the times of the differenced series, and 0 in the padding."""
        return (jnp.arange(len(self.x)) < self.nobs).astype(self.x.dtype)

    @property
    def stationary(self) -> Array:
        """The differenced series, padded with zeros."""
        differenced = jnp.pad(short_filter(self.differences, self.x), (0, len(self.differences)))
        differenced = lax.dynamic_slice_in_dim(differenced, self.degree, len(self.x))
        return jnp.where(jnp.arange(len(self.x)) < self.nobs, differenced, 0)

    def solved(self, params: Process) -> tuple[Array, Gram]:
        """Σ⁻¹ times the differenced series and Σ⁻¹e₁, with their Gram matrix."""
        return params.solver(len(self.x)).solve(with_impulse(self.stationary[None]), self.nobs)

    def filtered(self, params: Process, volatility: Volatility, truncated: bool) -> Filtered:
        return filter_series(
            params, volatility, self.stationary, self.nobs, self.gaps, truncated, self.offset
        )


def fill_gaps(params: Process, history: History) -> tuple[History, Array]:
    """The history with each gap at its conditional mean, and the gaps' covariance for sigma2 = 1."""
    gaps = history.gaps
    assert gaps is not None
    solved = history.solved(params)[0]
    block, moments = gap_system(solved, history.nobs, gaps)
    cov = inverse_and_logdet(block)[0]
    return history._replace(x=history.x.at[gaps.positions].add(-cov @ moments[:, 0])), cov


def levels_ahead(
    params: Process, volatility: Volatility, history: History, steps: int, truncated: bool
) -> Array:
    """The variance equation's level at each step after the last observation, if no more news came."""
    equation, given = volatility.equation(), history.future_offset
    offset = jnp.zeros(steps, history.x.dtype) if given is None else pad_to(given, steps)
    if not equation.has_memory:  # The past need not be filtered.
        return volatility.omega + offset
    filtered = history.filtered(params, volatility, truncated)
    own = 0.0 if history.offset is None else history.offset
    past = Past(history.stationary, filtered.errors, filtered.observed, own)
    return equation.levels_ahead(volatility, params, past, filtered.variances, offset)
