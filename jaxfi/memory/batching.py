"""Preparing series, and applying a function of one series to any batch of them."""

import math
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.checks import check_count
from jaxfi.errors import InputError
from jaxfi.limits import MOST_VALUES_IN_WINDOWS
from jaxfi.runtime.lanes import chunk_size, is_vectorized
from jaxfi.runtime.programs import target_for

Result = TypeVar("Result")

# On a CPU a chunk of this many values stays in the cache, and its loops do not wait for the whole batch.
CHUNK_VALUES = 2**13
_STEPS_IN_A_WINDOW = 20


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
    target = target_for(n)
    values = n * chunk_size(n, max(count, 1), target) if is_vectorized(target) else CHUNK_VALUES
    chunks = max(1, min(count, math.ceil(count * n / values)))
    size = math.ceil(count / chunks)
    # Repeating the last series fills the last chunk, so the function is compiled once.
    rows = jnp.pad(x.reshape(count, n), ((0, chunks * size - count), (0, 0)), mode="edge")
    results = jax.lax.map(jax.vmap(function), rows.reshape(chunks, size, n))
    return jax.tree.map(lambda a: a.reshape(-1, *a.shape[2:])[:count].reshape(batch + a.shape[2:]), results)


def window_rows(n: int, window: int, step: int | None) -> np.ndarray:
    """The positions (windows, window) of rolling windows, the last of which ends with the series."""
    if check_count("window", window, least=2) > n:
        raise InputError(
            f"window={window} is longer than the series, which has {n:,} values. Choose a shorter one."
        )
    step = max(window // _STEPS_IN_A_WINDOW, 1) if step is None else check_count("step", step, least=1)
    starts = np.arange((n - window) % step, n - window + 1, step)
    if len(starts) * window > MOST_VALUES_IN_WINDOWS:
        raise InputError(f"These windows hold over {MOST_VALUES_IN_WINDOWS:,} values together. Raise step.")
    return starts[:, None] + np.arange(window)
