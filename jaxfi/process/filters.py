"""The filters of an ARFIMA model, with zeros before the first observation."""

import jax.numpy as jnp
from jax import Array

from jaxfi.numerics.convolution import convolve, short_filter
from jaxfi.numerics.recursions import recursive_filter
from jaxfi.process.factors import Factors, Seasonal
from jaxfi.process.fractional import fractional_weights


def impulse_response(d: Array, ar: Array, ma: Array, memory: Factors, n: int) -> Array:
    """The first n coefficients of θ(B) / (φ(B) (1 - B)^d) over the other factors, for any d."""
    weights = fractional_weights(-d, n)
    for factor in memory:
        own = fractional_weights(-factor.d, n)
        if isinstance(factor, Seasonal):
            own = jnp.zeros_like(own).at[:: factor.period].set(own[: -(-n // factor.period)])
        else:  # The factor is (1 - e^{iω} B) (1 - e^{-iω} B).
            angles = factor.frequency * jnp.arange(n, dtype=own.dtype)
            own = sum(convolve(part, part) for part in (own * jnp.cos(angles), own * jnp.sin(angles)))  # type: ignore[assignment]
        weights = convolve(own, weights)
    return arma_filter(ar, ma, weights)


def arma_filter(ar: Array, ma: Array, x: Array) -> Array:
    """θ(B) / φ(B) x, with zeros before the first observation."""
    return recursive_filter(ar, short_filter(ma, x))


def inverse_arma_filter(ar: Array, ma: Array, x: Array) -> Array:
    """φ(B) / θ(B) x, with zeros before the first observation."""
    return arma_filter(-ma, -ar, x)
