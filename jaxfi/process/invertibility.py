"""The invertible moving average that has the same autocovariances as a given one."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.numerics import linalg
from jaxfi.numerics.polynomials import is_stable, lag_polynomial

_NEWTON_STEPS = 60
"""Beside a unit root each step only halves the error, so full precision takes about as many as it has bits."""


def is_invertible(ma: Array, margin: float | None = None) -> Array:
    """Whether no MA root lies inside the unit circle by more than `margin`, by default rounding."""
    slack = 1 - (margin or float(jnp.finfo(ma.dtype).eps) ** 0.5)
    return is_stable(-ma * jnp.asarray(slack ** np.arange(1, len(ma) + 1), ma.dtype))


def invertible_polynomial(ma: Array, n: int | None = None) -> Array:
    """θ_0..θ_q with the autocovariances of 1 + Σ ma_j B^j, and every root on or outside the unit circle.

    Reflection is singular on the circle, so roots within 1/n of it are left alone: over n observations
    they make the filters grow by a factor of e at most. Without n, that margin is rounding.
    """
    invertible = is_invertible(ma, None if n is None else 1 / max(n, 100))
    given = lag_polynomial(-ma)
    safe = jnp.where(invertible, lag_polynomial(jnp.zeros_like(ma)), given)
    return lax.cond(invertible, lambda: given, lambda: _minimum_phase(safe))


def _minimum_phase(theta: Array) -> Array:
    """Wilson's (1969) Newton iteration for the invertible factor of θ(z) θ(1/z)."""
    if len(theta) == 2:
        return jnp.where(jnp.abs(theta[1]) > 1, theta[::-1], theta)
    q = len(theta) - 1
    h, j = np.indices((q + 1, q + 1))

    def jacobian(factor: Array) -> Array:
        padded = jnp.pad(factor, q)
        return padded[q + j + h] + padded[q + j - h]

    twice_acvf = jacobian(theta) @ theta

    def newton(factor: Array, _: None) -> tuple[Array, None]:
        following = (factor + linalg.solve(jacobian(factor), twice_acvf)) / 2
        return jnp.where(jnp.all(jnp.isfinite(following)), following, factor), None

    start = jnp.zeros_like(theta).at[0].set(jnp.linalg.norm(theta))
    return lax.scan(newton, start, length=_NEWTON_STEPS)[0]
