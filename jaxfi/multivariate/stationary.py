"""A vector autoregression that is stationary by construction, from its partial autocorrelations.

Any matrix A gives one, (I + A A')^(-1/2) A, whose singular values are below 1 (Ansley and Kohn, 1986).
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxfi.numerics.linalg import inverse_factor

_NextPartial = Callable[[list[Array], Array, Array], Array]
"""From the coefficients so far, and the inverse Cholesky factors of the forward and backward error variances."""


def _factor(matrix: Array) -> Array:
    """Cholesky's. The derivative of LAPACK's own would start threads, which then slow the filter."""
    return matrix @ inverse_factor(matrix).T


def _recursion(
    next_partial: _NextPartial, order: int, identity: Array
) -> tuple[list[Array], Array, list[Array]]:
    """Whittle's recursion for a process of unit variance: its coefficients, error variance and partials."""
    forward: list[Array] = []
    backward: list[Array] = []
    variance, backward_variance, partials = identity, identity, []
    for _ in range(order):
        whitener, backward_whitener = inverse_factor(variance), inverse_factor(backward_variance)
        partials.append(partial := next_partial(forward, whitener, backward_whitener))
        last = variance @ whitener.T @ partial @ backward_whitener
        backward_last = backward_variance @ backward_whitener.T @ partial.T @ whitener
        forward, backward = (
            [*(one - last @ other for one, other in zip(forward, backward[::-1], strict=True)), last],
            [
                *(one - backward_last @ other for one, other in zip(backward, forward[::-1], strict=True)),
                backward_last,
            ],
        )
        variance, backward_variance = (
            variance - last @ backward_variance @ last.T,
            backward_variance - backward_last @ variance @ backward_last.T,
        )
    return forward, variance, partials


def autoregression_of(free: Array, root: Array) -> Array:
    """The coefficients (p, K, K) from any matrices of that shape, for innovations with the Cholesky factor `root`."""
    identity = jnp.eye(len(root))

    def next_partial(forward: list[Array], *_: Array) -> Array:
        return inverse_factor(identity + free[len(forward)] @ free[len(forward)].T) @ free[len(forward)]

    forward, variance, _ = _recursion(next_partial, len(free), identity)
    scaled = inverse_factor(variance) @ jnp.array(forward).reshape(free.shape) @ _factor(variance)
    return root @ scaled @ inverse_factor(root @ root.T)


def yule_walker(autocovariances: Array) -> tuple[Array, Array]:
    """The arguments of `autoregression_of` that match these autocovariances at the lags 0..p."""
    whitener, identity = inverse_factor(autocovariances[0]), jnp.eye(autocovariances.shape[1])
    scaled = whitener @ autocovariances @ whitener.T

    def next_partial(forward: list[Array], whitener: Array, backward_whitener: Array) -> Array:
        explained = sum(one @ scaled[len(forward) - lag] for lag, one in enumerate(forward))
        return whitener @ (scaled[len(forward) + 1] - explained) @ backward_whitener.T

    _, variance, partials = _recursion(next_partial, len(scaled) - 1, identity)
    free = [inverse_factor(identity - partial @ partial.T) @ partial for partial in partials]
    return jnp.array(free).reshape(scaled[1:].shape), _factor(autocovariances[0]) @ _factor(variance)
