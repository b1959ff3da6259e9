"""A series as a regression on a few unseen values with white errors, and its one-step errors from that.

Predicting x_t from its past is recursive least squares on the presample columns. The gains do not depend on the
data, so both directions are running sums.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxfi.numerics.convolution import delay
from jaxfi.numerics.recursions import running_sum

_MOST_PARALLEL_COLUMNS, _MOST_PARALLEL_ENTRIES = 4, 2**22
"""The parallel form is quicker, but keeps a matrix for each time and unrolls a step for each column."""


class Whitened(NamedTuple):
    """The regression for k data columns of length n, with sigma2 = 1."""

    rows: Array
    """(2r + k, n): the presample columns [-C̃, M̃], then the whitened data."""
    prior: Array
    """(2r, 2r): [[-Γ, I], [I, 0]], which adds to the presample columns' Gram matrix."""
    variance: Array
    """(n,): the squares of what the rows were divided by."""

    @property
    def presample(self) -> Array:
        return self.rows[: len(self.prior)]

    @property
    def data(self) -> Array:
        return self.rows[len(self.prior) :]


def one_step_errors(system: Whitened) -> tuple[Array, Array]:
    """The data columns' one-step errors over their standard deviations (k, n), and their variances (n,)."""
    if len(system.prior) == 0:
        return system.data, system.variance
    gains, inflation = _gains(system)
    moments = delay(running_sum(system.presample * system.data[:, None]))
    errors = system.data - jnp.sum(gains * moments, axis=1)
    return errors * lax.rsqrt(inflation), system.variance * inflation


def with_one_step_errors(system: Whitened, errors: Array) -> Array:
    """The inverse of `one_step_errors`: the whitened data (..., n) that have these standardised errors."""
    if len(system.prior) == 0:
        return errors
    gains, inflation = _gains(system)
    coefficients = delay(running_sum(gains * (errors * lax.rsqrt(inflation))[..., None, :]))
    return errors * jnp.sqrt(inflation) + jnp.sum(system.presample * coefficients, axis=-2)


def _gains(system: Whitened) -> tuple[Array, Array]:
    """k_t = A_t⁻¹ z_t and 1 + z_t' k_t, where A_t = prior + Σ_{s<t} z_s z_s'."""
    z = system.presample
    small = len(z) <= _MOST_PARALLEL_COLUMNS and len(z) * z.size <= _MOST_PARALLEL_ENTRIES
    gains = (gains_in_parallel if small else gains_sequentially)(system.prior, z)
    return gains, 1 + jnp.sum(z * gains, axis=0)


def gains_in_parallel(prior: Array, z: Array) -> Array:
    """Gauss-Jordan elimination at all times at once."""
    work = jnp.concatenate([prior[..., None] + delay(running_sum(z[:, None] * z)), z[:, None]], axis=1)
    for _ in range(len(z)):
        pivot_row = work[:1, 1:] / work[0, 0]
        work = jnp.concatenate([work[1:, 1:] - work[1:, :1] * pivot_row, pivot_row])
    return work[:, 0]


def gains_sequentially(prior: Array, z: Array) -> Array:
    """Sherman-Morrison updates, which store no matrix for each time."""

    def update(inverse: Array, row: Array) -> tuple[Array, Array]:
        gain = inverse @ row
        return inverse - jnp.outer(gain, gain) / (1 + row @ gain), gain

    return lax.scan(update, inverse_prior(prior), z.T)[1].T


def inverse_prior(prior: Array) -> Array:
    """[[-Γ, I], [I, 0]]⁻¹ = [[0, I], [I, Γ]]."""
    r = len(prior) // 2
    return jnp.block([[prior[r:, r:], prior[:r, r:]], [prior[r:, :r], -prior[:r, :r]]])
