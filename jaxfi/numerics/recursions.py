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
from jaxfi.runtime.accelerator import by_platform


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


def filter_in_parallel(coefficients: Array, x: Array) -> Array:
    """`recursive_filter` in log2(n) steps, each of which squares the companion matrix."""
    order = len(coefficients)

    def double(level: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        power, states = carry
        earlier = _delay_by(states, 2**level)
        return jnp.matmul(power, power, precision="highest"), states + jnp.matmul(
            power, earlier, precision="highest"
        )

    companion = jnp.eye(order, k=-1, dtype=x.dtype).at[0].set(coefficients)
    states = x[..., None, :] * (jnp.arange(order) == 0)[:, None]
    return lax.fori_loop(0, x.shape[-1].bit_length(), double, (companion, states))[1][..., 0, :]


def chain_in_parallel(ratios: Array, x: Array) -> Array:
    """`chain_sequentially` in log2(n) steps."""

    def double(level: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        products, sums = carry
        return products * _delay_by(products, 2**level), sums + products * _delay_by(sums, 2**level)

    return lax.fori_loop(0, x.shape[-1].bit_length(), double, (ratios, x))[1]


def _delay_by(x: Array, lag: Array) -> Array:
    return jnp.where(jnp.arange(x.shape[-1]) >= lag, jnp.roll(x, lag, axis=-1), 0)
