"""`maximize`: the maximum of any log-density, with standard errors."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from jaxfi.errors import InputError, untraceable
from jaxfi.numerics import linalg
from jaxfi.optimize.minimize import minimize
from jaxfi.runtime.evaluate import is_traced
from jaxfi.runtime.settings import with_usual_promotion

_MOST_ROUNDS = 8
"""A round can multiply a value's size by 50 or more, so this reaches a maximum of any likely size."""


class Maximum(NamedTuple):
    """What `maximize` found."""

    params: Any
    """The best point, in the form of the start."""
    se: Any
    """Its standard errors, in the same form. They are NaN unless it `converged`."""
    cov: Array
    """The inverse of minus the Hessian, in the order of `jax.flatten_util.ravel_pytree`."""
    value: Array
    converged: Array
    """Whether the gradient vanishes and the Hessian is negative definite. It is false at a boundary maximum."""


class _Round(NamedTuple):
    x: Array
    value: Array
    hessian: Array
    converged: Array
    number: Array


@with_usual_promotion
def maximize(log_density: Callable[[Any], Array], start: Any) -> Maximum:
    """Maximise a function of any pytree by BFGS, in the caller's precision. It may be -inf where it is not defined.

    It finds the maximum nearest to `start`. It works under `jit` and `vmap`, and `params` has first derivatives in
    whatever the function closes over.

    Examples:
        >>> x = jaxfi.simulate(jax.random.key(0), jaxfi.Params(d=0.3), 500)
        >>> found = jaxfi.maximize(lambda params: jaxfi.loglik(params, x), jaxfi.Params(d=0.1))
        >>> print(found.converged, abs(found.params.d - 0.3) < 3 * found.se.d)
        True True
    """
    flat, unravel = ravel_pytree(jax.tree.map(lambda leaf: jnp.asarray(leaf) * 1.0, start))
    at_start = jnp.asarray(log_density(unravel(flat)))
    if at_start.shape or not flat.size:
        raise InputError(
            f"log_density must turn the start's {flat.size} numbers into one, but it gave the shape {at_start.shape}. "
            "Sum its terms."
        )
    if not is_traced(at_start) and not np.isfinite(at_start):
        raise InputError(f"log_density is {at_start} at the start. Give a start at which it is finite.")

    def loss(x: Array) -> Array:
        return -jnp.asarray(log_density(unravel(x)), x.dtype)

    try:
        last = lax.stop_gradient(_descend_in_rounds(loss, flat))
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise untraceable("log_density", error) from error
    cov = jnp.where(last.converged, _inverse_if_definite(last.hessian), jnp.nan)
    # Newton's step is zero here, but its derivative in the data is that of the maximum.
    value, gradient = jax.value_and_grad(loss)(last.x)
    x = last.x - jnp.nan_to_num(cov) @ jnp.where(last.converged, gradient, 0)
    return Maximum(unravel(x), unravel(jnp.sqrt(jnp.diag(cov))), cov, -value, last.converged)


def _descend_in_rounds(loss: Callable[[Array], Array], start: Array) -> _Round:
    """Each round measures the parameters afresh by their sizes and curvatures, so that their units do not matter."""
    tolerance, size = 1e-10 if start.dtype == np.float64 else 1e-4, len(start)

    def one_round(now: _Round) -> _Round:
        units = jnp.maximum(jnp.abs(now.x), 1)
        curvatures = jnp.nan_to_num(jnp.abs(jnp.diag(now.hessian)) * units**2)
        found = minimize(
            lambda z: (loss(z * units), None),
            now.x / units,
            jnp.diag(1 / jnp.where(curvatures > 0, curvatures, 1)),
            tolerance=tolerance,
            max_evaluations=jnp.where(
                now.number == 0, 1, 100 + 40 * size
            ),  # The first round only takes the Hessian.
        )
        x, gradient = found.x * units, found.gradient / units
        hessian = jax.hessian(loss)(x)
        decrement = gradient @ _inverse_if_definite(hessian) @ gradient
        return _Round(
            x, found.value, hessian, (decrement < 100 * tolerance) & jnp.isfinite(found.value), now.number + 1
        )

    first = _Round(
        start, jnp.zeros((), start.dtype), jnp.eye(size, dtype=start.dtype), jnp.array(False), jnp.int32(0)
    )
    return lax.while_loop(
        lambda now: ~now.converged & jnp.isfinite(now.value) & (now.number <= _MOST_ROUNDS), one_round, first
    )


def _inverse_if_definite(hessian: Array) -> Array:
    units = lax.rsqrt(jnp.diag(hessian)) * lax.rsqrt(jnp.diag(hessian))[:, None]
    scaled = hessian * units
    usable = jnp.where(jnp.isfinite(scaled).all(), scaled, 0)
    is_definite = linalg.eigenvalues(usable)[0] > 100 * jnp.finfo(hessian.dtype).eps
    return jnp.where(is_definite, linalg.inverse(usable) * units, jnp.nan)
