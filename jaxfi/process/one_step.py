"""Between a series and its exact one-step errors: the Cholesky factor of Σ, in O(n log n).

Predicting x_t from its past is recursive least squares on the presample columns of
`whitening`. The gains do not depend on the data, so both directions are running sums.
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxfi.numerics.convolution import delay
from jaxfi.numerics.recursions import running_sum
from jaxfi.process.autocovariance import unit_acvf
from jaxfi.process.fractional import noise_factor
from jaxfi.process.levinson import colored, is_levinson_cheaper, prediction_errors
from jaxfi.process.params import Params
from jaxfi.process.weights import arma_filter
from jaxfi.process.whitening import Whitened, whiten

_MOST_PARALLEL_COLUMNS = 4
_MOST_PARALLEL_ENTRIES = 2**22


def standardize(params: Params, columns: Array) -> tuple[Array, Array]:
    """The one-step errors of `columns` (k, n) over their deviations, and their variances (n,).

    For sigma2 = 1. With Σ = L L', the first result is L⁻¹ x.
    """
    system = whiten_for_filtering(params, columns)
    if len(system.prior) == 0:
        return system.data, system.variance
    gains, inflation = _gains(system)
    moments = delay(running_sum(system.presample * system.data[:, None]))
    errors = system.data - jnp.sum(gains * moments, axis=1)
    return errors * lax.rsqrt(inflation), system.variance * inflation


def whiten_for_filtering(params: Params, columns: Array) -> Whitened:
    """`whiten`, unless the gains of its 2r presample columns would cost more than Levinson's recursion."""
    n, r = columns.shape[-1], max(len(params.ar), len(params.ma))
    if params.is_plain and not (is_levinson_cheaper(r, n) and n <= 2 * r**2):
        return whiten(params.d, params.ar, params.ma, columns)
    errors, variances = prediction_errors(unit_acvf(params, n), columns)
    return Whitened(errors * lax.rsqrt(variances), jnp.zeros((0, 0), columns.dtype), variances)


def color(params: Params, noise: Array) -> Array:
    """L noise: the series (..., n) whose standardised one-step errors are `noise`, for sigma2 = 1."""
    if not params.is_plain:
        return colored(unit_acvf(params, noise.shape[-1]), noise)
    d, ar, ma = params.d, params.ar, params.ma
    system = whiten(d, ar, ma, jnp.zeros((0, noise.shape[-1]), noise.dtype))
    if len(system.prior) > 0:
        gains, inflation = _gains(system)
        coefficients = delay(running_sum(gains * (noise * lax.rsqrt(inflation))[..., None, :]))
        noise = noise * jnp.sqrt(inflation) + jnp.sum(system.presample * coefficients, axis=-2)
    return arma_filter(ar, ma, noise_factor(d, noise.shape[-1]).color(noise))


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
