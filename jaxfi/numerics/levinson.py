"""The Levinson-Durbin recursion as a scan over arrays of fixed length, O(n²)."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfi.numerics.convolution import delay


class Predictor(NamedTuple):
    """The best linear predictor of x_t from x_0..x_{t-1}."""

    by_lag: Array
    """(1, -φ_t1, ..., -φ_tt, 0, ...)."""
    by_time: Array
    """The same, reversed up to t, so that the one-step error is `by_time @ x`."""
    variance: Array
    """The variance of the one-step error."""
    partial: Array
    """φ_tt, the partial autocorrelation at lag t."""


def scan_predictors(
    acvf: Array, visit: Callable[[Any, Predictor, Array], tuple[Any, Any]], carry: Any = None
) -> tuple[Any, Any]:
    """Like `lax.scan` of `visit(carry, predictor, t)` over t = 0..n-1, for n autocovariances.

    Blocks of √n steps are recomputed in reverse mode, which so stores n^1.5 numbers and not n².
    """
    n = len(acvf)
    from_lag_one = delay(acvf, -1)

    def step(state: tuple[Predictor, Any], t: Array) -> tuple[tuple[Predictor, Any], Any]:
        predictor, carry = state
        visited, output = visit(carry, predictor, jnp.minimum(t, n - 1))
        carry = jax.tree.map(lambda new, old: jnp.where(t < n, new, old), visited, carry)
        partial = jnp.where(t < n - 1, jnp.sum(predictor.by_time * from_lag_one), 0) / predictor.variance
        shifted = delay(predictor.by_time)
        following = Predictor(
            predictor.by_lag - partial * shifted,
            shifted - partial * predictor.by_lag,
            predictor.variance * (1 - partial) * (1 + partial),
            partial,
        )
        return (following, carry), output

    block = math.isqrt(n)
    times = jnp.arange(-(-n // block) * block).reshape(-1, block)
    impulse = jnp.zeros_like(acvf).at[0].set(1)
    first = Predictor(impulse, impulse, acvf[0], acvf[0] / acvf[0])
    run_block = jax.checkpoint(lambda state, times: lax.scan(step, state, times))
    (_, carry), outputs = lax.scan(run_block, (first, carry), times)
    return carry, jax.tree.map(lambda output: output.reshape(-1, *output.shape[2:])[:n], outputs)


def prediction_errors(acvf: Array, columns: Array) -> tuple[Array, Array]:
    """The one-step errors of `columns` (k, n), and their variances (n,)."""
    errors, variances = scan_predictors(
        acvf, lambda _, one, t: (None, (columns @ one.by_time, one.variance))
    )[1]
    return errors.T, variances


def last_predictor(acvf: Array, n: Array) -> tuple[Array, Array, Array]:
    """`by_lag` and `variance` of the predictor of x_{n-1}, and log det Σ of n values. Not differentiable."""
    size = len(acvf)
    backwards = jnp.concatenate([acvf[::-1], jnp.zeros_like(acvf)])

    def step(t: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        """Half of `weights` is zeros, so that its mirror image up to any lag is a slice."""
        weights, variance, logdet = carry
        partial = jnp.dot(weights, lax.dynamic_slice_in_dim(backwards, size - 1 - t, size)) / variance
        mirror = lax.dynamic_slice_in_dim(jnp.pad(weights[::-1], (0, size)), size - 1 - t, size)
        variance = variance * (1 - partial) * (1 + partial)
        return weights - partial * mirror, variance, logdet + jnp.log(variance)

    return lax.fori_loop(1, n, step, (jnp.zeros_like(acvf).at[0].set(1), acvf[0], jnp.log(acvf[0])))


def colored(acvf: Array, noise: Array) -> Array:
    """The series (..., n) with these autocovariances whose standardised one-step errors are `noise`."""

    def visit(paths: Array, predictor: Predictor, t: Array) -> tuple[Array, None]:
        value = jnp.sqrt(predictor.variance) * noise[..., t] - paths @ predictor.by_time
        return paths.at[..., t].set(value), None

    return scan_predictors(acvf, visit, jnp.zeros_like(noise))[0]


@jax.jit
def partial_autocorrelations(acvf: Array) -> Array:
    """Partial autocorrelations at the lags of `acvf`."""
    return scan_predictors(acvf, lambda _, predictor, t: (None, predictor.partial))[1]
