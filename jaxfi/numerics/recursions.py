"""Linear recursions along the last axis: sequential on a CPU, parallel elsewhere.

Each is declared to JAX as a triangular solve. Every derivative is then one more run of the same
small loop, which compiles and runs much faster than the derivative of a scan.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfi.numerics.convolution import delay, short_filter
from jaxfi.numerics.linalg import triangular_basis
from jaxfi.runtime.accelerator import by_platform

_LARGEST_CORRECTION = 0.01
"""Refinement squares a relative error. Doubling errs up to 100 times as much as a loop, so up to here it catches up."""


@jax.jit
def recursive_filter(coefficients: Array, x: Array) -> Array:
    """y_t = x_t + sum_i coefficients_i y_{t-i}, for i from 1, starting from zeros."""
    if len(coefficients) == 0:
        return x
    run = partial(_on_platform, filter_sequentially, filter_in_parallel, coefficients)
    return lax.custom_linear_solve(
        partial(short_filter, -coefficients),
        x,
        solve=lambda _, b: run(b, reverse=False),
        transpose_solve=lambda _, b: run(b, reverse=True),
    )


def running_sum(x: Array) -> Array:
    """The cumulative sum."""
    return recursive_filter(jnp.ones(1, x.dtype), x)


@jax.jit
def running_product(ratios: Array) -> Array:
    """y_0 = 1 and y_t = ratios_t y_{t-1}. The first ratio is ignored; zero ratios are fine."""
    run = partial(_on_platform, chain_sequentially, chain_in_parallel)
    return lax.custom_linear_solve(
        lambda y: y - ratios * delay(y),
        jnp.broadcast_to(jnp.arange(ratios.shape[-1]) == 0, ratios.shape).astype(ratios.dtype),
        solve=lambda _, b: run(ratios, b, reverse=False),
        transpose_solve=lambda _, b: run(delay(ratios, -1), b, reverse=True),
    )


def _on_platform(sequential: Callable, parallel: Callable, weights: Array, x: Array, reverse: bool) -> Array:
    def flipped(weights: Array, x: Array) -> Array:
        weights = weights[..., ::-1] if parallel is chain_in_parallel else weights
        return parallel(weights, x[..., ::-1])[..., ::-1]

    cpu = partial(sequential, reverse=reverse)
    return by_platform(weights, x, cpu=cpu, accelerator=flipped if reverse else parallel)


def filter_sequentially(coefficients: Array, x: Array, reverse: bool = False) -> Array:
    """`recursive_filter` in n steps."""

    def step(recent: Array, value: Array) -> tuple[Array, Array]:
        value = value + jnp.sum(recent * coefficients, axis=-1)
        return jnp.concatenate([value[..., None], recent[..., :-1]], axis=-1), value

    zeros = jnp.zeros((*x.shape[:-1], len(coefficients)), x.dtype)
    return jnp.moveaxis(lax.scan(step, zeros, jnp.moveaxis(x, -1, 0), reverse=reverse)[1], 0, -1)


def chain_sequentially(ratios: Array, x: Array, reverse: bool = False) -> Array:
    """y_t = x_t + ratios_t y_{t-1}, in n steps."""

    def step(last: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        value = inputs[1] + inputs[0] * last
        return value, value

    inputs = jnp.moveaxis(ratios, -1, 0), jnp.moveaxis(x, -1, 0)
    return jnp.moveaxis(lax.scan(step, jnp.zeros_like(x[..., 0]), inputs, reverse=reverse)[1], 0, -1)


@jax.jit  # One trace serves both directions.
def filter_in_parallel(coefficients: Array, x: Array) -> Array:
    """`recursive_filter` by doubling and one step of iterative refinement, or in n steps where that is too inexact."""
    if len(coefficients) == 1:
        return chain_in_parallel(jnp.broadcast_to(coefficients, x.shape[-1:]), x)
    # An FFT would spread the rounding of the largest value, or a NaN, over those before it.
    lagged = jnp.vectorize(partial(jnp.convolve, precision="highest"), signature="(n),(p)->(m)")

    def refine(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        y = carry[0]
        correction = _filter_by_doubling(
            coefficients, x - y + delay(lagged(y, coefficients)[..., : x.shape[-1]])
        )
        return y + correction, correction

    y, correction = lax.fori_loop(0, 2, refine, (jnp.zeros_like(x), x))
    settled = jnp.abs(correction).max(axis=-1) <= _LARGEST_CORRECTION * jnp.abs(y).max(axis=-1)
    failed = jnp.any(~settled & jnp.isfinite(x).all(axis=-1)) & jnp.isfinite(coefficients).all()
    # Under vmap a cond would always run both branches. This loop runs only if some lane needs it.
    return lax.while_loop(
        lambda state: state[0],
        lambda _: (jnp.array(False), filter_sequentially(coefficients, x)),
        (failed, y),
    )[1]


def _filter_by_doubling(coefficients: Array, x: Array) -> Array:
    """`recursive_filter` in log2(n) steps, each of which squares the transition matrix.

    With clustered roots the lagged values are nearly collinear, and the companion matrix's powers cancel. So each step
    also changes to a basis in which white noise would leave the states uncorrelated. The first state remains y.
    """
    order, times = len(coefficients), partial(jnp.matmul, precision="highest")
    identity = jnp.eye(order, dtype=x.dtype)

    def double(level: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        power, states = carry
        states += times(power, _delay_by(states, 2**level))
        # The identity must outweigh the rounding of the product, however an explosive root makes that grow.
        floor = 1 + order * jnp.finfo(x.dtype).eps * jnp.sum(power**2)
        basis, inverse = triangular_basis(floor * identity + times(power, power.T))
        return times(times(inverse, power), times(power, basis)), times(inverse, states)

    companion = jnp.eye(order, k=-1, dtype=x.dtype).at[0].set(coefficients)
    states = x[..., None, :] * identity[:, :1]
    return lax.fori_loop(0, x.shape[-1].bit_length(), double, (companion, states))[1][..., 0, :]


def chain_in_parallel(ratios: Array, x: Array) -> Array:
    """`chain_sequentially` in log2(n) steps."""

    def double(level: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        products, sums = carry
        return products * _delay_by(products, 2**level), sums + products * _delay_by(sums, 2**level)

    return lax.fori_loop(0, x.shape[-1].bit_length(), double, (ratios, x))[1]


def _delay_by(x: Array, lag: Array) -> Array:
    return jnp.where(jnp.arange(x.shape[-1]) >= lag, jnp.roll(x, lag, axis=-1), 0)
