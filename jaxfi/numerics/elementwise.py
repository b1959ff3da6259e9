"""Reciprocals and logarithms for the inner loop of a search, where divisions and library calls are most of the time."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_BITS_OF_A_FRACTION, _ROOT_OF_A_HALF = 52, int(np.sqrt(0.5).view(np.int64))
_LAST_POWER = 19
"""The next term of the series is below the rounding of its first."""


@jax.custom_jvp
def reciprocal(x: Array) -> Array:
    """1 / x, whose derivative takes no second division."""
    return 1 / x


reciprocal.defjvps(lambda tangent, result, _: -result * result * tangent)


@jax.custom_jvp
def log_of_positive(x: Array) -> Array:
    """log x, or NaN unless x is positive and finite. Unlike XLA's own, it uses a CPU's vectors in float64."""
    if x.dtype != np.float64:
        return jnp.log(x)
    bits = lax.bitcast_convert_type(x, np.int64)
    exponent = (bits - _ROOT_OF_A_HALF) >> _BITS_OF_A_FRACTION
    near_one = lax.bitcast_convert_type(bits - (exponent << _BITS_OF_A_FRACTION), x.dtype)
    ratio, series = (near_one - 1) / (near_one + 1), jnp.zeros_like(x)
    for power in range(_LAST_POWER, 0, -2):  # The logarithm is 2 atanh of the ratio.
        series = series * ratio**2 + 2 / power
    found = exponent.astype(np.int32).astype(x.dtype) * math.log(2) + ratio * series
    return jnp.where((x > 0) & (x < np.inf), found, np.nan)


log_of_positive.defjvps(lambda tangent, _, x: tangent * reciprocal(x))
