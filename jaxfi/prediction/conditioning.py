"""The past that a prediction starts from, and what it says of its own missing values."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxfi.likelihood.filtering import Filtered, filter_series
from jaxfi.likelihood.gaps import Gaps, gap_system, inverse_and_logdet, solve, with_impulse
from jaxfi.parts.variance.base import Volatility
from jaxfi.process.convolution import short_filter
from jaxfi.process.params import Params


class History(NamedTuple):
    """A series less its mean, whose differences δ(B) x are a stationary ARFIMA process."""

    x: Array
    """Padded at the end. Gaps hold any finite number."""
    length: Array
    differences: Array
    """δ_1..δ_m of δ(B) = 1 + δ_1 B + ... + δ_m B^m."""
    positions: Array | None = None
    """The gaps' indices, padded with -1."""
    lost: Array | None = None
    """The degree m, if `differences` is padded with zeros."""

    @property
    def degree(self) -> Array:
        return jnp.int32(len(self.differences)) if self.lost is None else self.lost

    @property
    def nobs(self) -> Array:
        """The length after differencing."""
        return self.length - self.degree

    @property
    def gaps(self) -> Gaps | None:
        return None if self.positions is None else Gaps(self.positions, self.differences, self.degree)

    @property
    def stationary(self) -> Array:
        """The differenced series, padded with zeros."""
        differenced = jnp.pad(short_filter(self.differences, self.x), (0, len(self.differences)))
        differenced = lax.dynamic_slice_in_dim(differenced, self.degree, len(self.x))
        return jnp.where(jnp.arange(len(self.x)) < self.nobs, differenced, 0)

    def filtered(self, params: Params, volatility: Volatility, truncated: bool) -> Filtered:
        return filter_series(params, volatility, self.stationary, self.nobs, self.gaps, truncated)


def fill_gaps(params: Params, history: History) -> tuple[History, Array]:
    """The history with each gap at its conditional mean, and the gaps' covariance for sigma2 = 1."""
    gaps = history.gaps
    assert gaps is not None
    solved = solve(params.d, params.ar, params.ma, with_impulse(history.stationary[None]), history.nobs)[0]
    block, moments = gap_system(solved, history.nobs, gaps)
    cov = inverse_and_logdet(block)[0]
    return history._replace(x=history.x.at[gaps.positions].add(-cov @ moments[:, 0])), cov


def variance_state(params: Params, volatility: Volatility, history: History, truncated: bool) -> Any:
    """The state of the variance equation after the last observation."""
    if volatility.equation().p == 0:  # The past does not matter, so it need not be filtered.
        return volatility.first_state(params)
    filtered = history.filtered(params, volatility, truncated)
    return volatility.last_state(history.stationary, filtered.errors, filtered.variances, history.nobs)
