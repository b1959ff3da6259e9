"""A one-to-one map between real vectors and valid models, for users' own optimisers and samplers."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_count
from jaxfi.errors import InputError
from jaxfi.numerics.polynomials import from_partials, is_stable, to_partials
from jaxfi.process.arrays import as_series
from jaxfi.process.base import as_arrays
from jaxfi.process.params import Params, plain_arfima
from jaxfi.runtime.settings import with_usual_promotion

_MIDDLE_OF_D, _HALF_WIDTH_OF_D = -0.25, 0.75


@with_usual_promotion
def constrain(free: ArrayLike, p: int = 0, q: int = 0) -> Params:
    """A stationary, invertible model from any p + q + 2 real numbers.

    They stand for d, the partial autocorrelations of the AR factor and of the MA factor, and log sigma2. Each but
    the last goes through tanh, so far from zero rounding leaves it at the edge of its range.

    Examples:
        >>> params = jaxfi.constrain([0.5, 2.0, 0.0], p=1)
        >>> print(f"{params.d:.3f} {params.ar[0]:.3f} {params.sigma2:.3f}")
        0.097 0.964 1.000
    """
    free, size = as_series(free), check_count("p", p) + check_count("q", q) + 2
    if free.shape != (size,):
        raise InputError(
            f"free has shape {free.shape}, but p={p} and q={q} need {size} numbers: d, ar, ma and log sigma2. "
            "Use jax.vmap for many."
        )
    shares = jnp.tanh(free[:-1]) * _reach(free)
    largest = jnp.log(jnp.finfo(free.dtype).max) / 2
    ar, ma = _stable_factor(shares[1 : 1 + p]), -_stable_factor(-shares[1 + p :])
    return Params(
        _MIDDLE_OF_D + _HALF_WIDTH_OF_D * shares[0], ar, ma, jnp.exp(jnp.clip(free[-1], -largest, largest))
    )


@with_usual_promotion
def unconstrain(params: Params) -> Array:
    """The vector that `constrain` turns into this model; NaN if it is not stationary and invertible."""
    params = plain_arfima(as_arrays(params), "unconstrain")
    d = (params.d - _MIDDLE_OF_D) / _HALF_WIDTH_OF_D
    shares = jnp.hstack([d, to_partials(params.ar), -to_partials(-params.ma)]) / _reach(d)
    inside = 1 - jnp.finfo(d.dtype).epsneg
    free = jnp.append(jnp.arctanh(jnp.clip(shares, -inside, inside)), jnp.log(params.sigma2))
    return jnp.where(params.is_valid() & is_stable(-params.ma), free, jnp.nan)


def _reach(like: Array) -> float:
    """The most that a share may be. Far from zero tanh rounds to 1, where the model is no longer stationary."""
    return 1 - (1e-9 if like.dtype == jnp.float64 else 1e-5)


def _stable_factor(partials: Array) -> Array:
    """Several partials near ±1 put roots within rounding of the unit circle, so those are drawn in."""
    coefficients = from_partials(partials)
    if len(partials) < 2:
        return coefficients
    radii = jnp.array([1, 1 - 1e-4, 1 - 1e-3, 0.99, 0.9, 0.5, 0], partials.dtype)
    candidates = coefficients * radii[:, None] ** jnp.arange(1, len(partials) + 1)
    return candidates[jnp.argmax(jax.vmap(_is_clearly_stable)(candidates))]


def _is_clearly_stable(coefficients: Array) -> Array:
    """The product of 1 - u² over the partials u is the share of the variance that is new, which must keep digits."""
    fresh = jnp.prod(1 - to_partials(jax.lax.stop_gradient(coefficients)) ** 2)
    return is_stable(coefficients) & (fresh > 100 * jnp.finfo(coefficients.dtype).eps)
