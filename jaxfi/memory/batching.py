"""Preparing series, and applying a function of one series to any batch of them."""

import math
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array

Result = TypeVar("Result")

# A chunk of this many values stays in the cache, and its loops do not wait for the whole batch.
CHUNK_VALUES = 2**13


def unit_scale(x: Array) -> Array:
    """Divide each series by its largest magnitude, so that squares neither overflow nor vanish."""
    return x / jax.lax.stop_gradient(jnp.max(jnp.abs(x), axis=-1, keepdims=True))


def standardize(x: Array) -> Array:
    """Demean and rescale. A constant series becomes NaN, since its own first value cancels exactly."""
    x = unit_scale(x - x[..., :1])
    return x - x.mean(axis=-1, keepdims=True)


def map_series(function: Callable[[Array], Result], x: Array) -> Result:
    """Apply a function of one series, shape (n,), over the leading axes of `x`."""
    if x.ndim == 1:
        return function(x)
    batch, n = x.shape[:-1], x.shape[-1]
    count = math.prod(batch)
    chunks = max(1, min(count, math.ceil(count * n / CHUNK_VALUES)))
    size = math.ceil(count / chunks)
    # Repeating the last series fills the last chunk, so the function is compiled once.
    rows = jnp.pad(x.reshape(count, n), ((0, chunks * size - count), (0, 0)), mode="edge")
    results = jax.lax.map(jax.vmap(function), rows.reshape(chunks, size, n))
    return jax.tree.map(lambda a: a.reshape(-1, *a.shape[2:])[:count].reshape(batch + a.shape[2:]), results)
