"""Lag polynomials 1 - c1 B - ... - cp B^p, given by their coefficients c."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.numerics.convolution import delay


def lag_polynomial(coefficients: Array) -> Array:
    """The vector (1, -c1, ..., -cp)."""
    return jnp.concatenate([jnp.ones(1, coefficients.dtype), -coefficients])


def pad_to(x: Array | np.ndarray, n: int) -> Any:
    """Extend the last axis of a NumPy or JAX array with zeros, or cut it, to length n."""
    extra = max(n - x.shape[-1], 0)
    if isinstance(x, np.ndarray):  # `np.pad` is many times slower on small arrays.
        return np.concatenate([x[..., :n], np.zeros((*x.shape[:-1], extra), x.dtype)], axis=-1)
    return jnp.pad(x[..., :n], [(0, 0)] * (x.ndim - 1) + [(0, extra)])


def from_partials(partials: Array) -> Array:
    """The coefficients with these partial autocorrelations: stable when all lie in (-1, 1)."""
    order = len(partials)
    if order <= 1:
        return partials

    def step_up(pair: tuple[Array, Array], partial: Array) -> tuple[tuple[Array, Array], None]:
        forward, backward = pair[0], delay(pair[1])
        return (forward - partial * backward, backward - partial * forward), None

    one = lag_polynomial(jnp.zeros_like(partials))
    (forward, _), _ = lax.scan(step_up, (one, one), partials, unroll=order <= 3)
    return -forward[1:]


def to_partials(coefficients: Any) -> Any:
    """The inverse of `from_partials`. NumPy rows stay in NumPy, which compiles nothing."""
    order = coefficients.shape[-1]
    if order <= 1:
        return coefficients
    if isinstance(coefficients, np.ndarray):
        rest, last = coefficients[..., :-1], coefficients[..., -1:]
        with np.errstate(all="ignore"):
            return np.concatenate(
                [to_partials((rest + last * rest[..., ::-1]) / (1 - last**2)), last], axis=-1
            )

    def step_down(forward: Array, degree: Array) -> tuple[Array, Array]:
        partial = -forward[degree]
        backward = jnp.roll(forward[::-1], degree - order)
        lower = (forward + partial * backward) / (1 - partial**2)
        return jnp.where(jnp.arange(order + 1) < degree, lower, 0), partial

    return lax.scan(step_down, lag_polynomial(coefficients), jnp.arange(1, order + 1), reverse=True)[1]


def is_stable(coefficients: Array) -> Array:
    """Whether every root lies outside the unit circle."""
    return jnp.all(jnp.abs(to_partials(lax.stop_gradient(coefficients))) < 1)


def largest_inverse_root(coefficients: Array) -> Array:
    """Its size: the ρ below which the polynomial in B / ρ is no longer stable, found by bisection."""
    if len(coefficients) <= 1:
        return jnp.abs(coefficients).sum()
    lags = jnp.arange(1, len(coefficients) + 1, dtype=coefficients.dtype)

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        above = is_stable(coefficients / middle**lags)
        return jnp.where(above, ends[0], middle), jnp.where(above, middle, ends[1])

    bound = lax.stop_gradient(1 + jnp.abs(coefficients).max())
    return lax.fori_loop(0, 50, halve, (0 * bound, bound))[1]


def at_lags(values: Array | np.ndarray, lags: Any, longest: int) -> Any:
    """The coefficients at lags 1..longest, from `values` (..., count) at `lags`, which may repeat or be traced."""
    return values @ (lags[:, None] == np.arange(1, longest + 1)).astype(values.dtype)


def multiplied_out(
    first: Array | np.ndarray, first_lags: Any, second: Array | np.ndarray, second_lags: Any, longest: int
) -> Any:
    """The coefficients of the product of two factors. NumPy arrays stay in NumPy, which compiles nothing."""
    count = len(first_lags) * len(second_lags)
    cross = (first[..., :, None] * second[..., None, :]).reshape(*first.shape[:-1], count)
    cross_lags = (first_lags[:, None] + second_lags).ravel()
    values = first.__array_namespace__().concatenate([first, second, -cross], axis=-1)
    lags = first_lags.__array_namespace__().concatenate([first_lags, second_lags, cross_lags])
    return at_lags(values, lags, longest)


def times_seasonal(coefficients: Any, seasonal: Any, period: int) -> Any:
    """The coefficients of (1 - c(B)) (1 - s(B^period))."""
    lags, seasons = (np.arange(1, part.shape[-1] + 1) for part in (coefficients, seasonal))
    return multiplied_out(coefficients, lags, seasonal, period * seasons, len(lags) + period * len(seasons))
