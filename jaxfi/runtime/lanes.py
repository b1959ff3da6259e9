"""Map a function over a chunk of rows: how many go in a call, and how many advance in lockstep."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.runtime.accelerator import is_accelerator, memory_of
from jaxfi.runtime.programs import Target, run_compiled

_VALUES_IN_LOCKSTEP = 2048
_VALUES_IN_A_CPU_CHUNK = 2**20
_BYTES_FOR_A_VALUE, _BYTES_FOR_A_UNIT_OF_COST = 2048, 512
"""Enough for the buffers that XLA reports for fits with ARMA parts, seasons, gaps or FIGARCH."""


def chunk_size(size: int, count: int, target: Target, cost: int = 1) -> int:
    """How many of `count` rows of this padded size make a chunk.

    On a CPU a chunk should end within a second or so, for the sake of even loads and of Ctrl-C. An
    accelerator takes as many as its memory holds. `cost` is the relative work for each value.
    """
    devices = len(target.devices)
    if is_vectorized(target):
        return devices * _accelerator_lanes(size, -(-count // devices), target, cost)
    rows = max(1, min(_VALUES_IN_A_CPU_CHUNK // cost // size, 512))
    return devices * (1 << rows.bit_length() - 1)


def _accelerator_lanes(size: int, count: int, target: Target, cost: int) -> int:
    """The rows of the fewest equal chunks that fit. Two are in hand at a time, and together take half the memory."""
    memory = min(map(memory_of, target.devices)) // 4
    most = max(memory // (size * (_BYTES_FOR_A_VALUE + _BYTES_FOR_A_UNIT_OF_COST * cost)), 1)
    rows = math.ceil(count / math.ceil(count / most))
    step = 1 << max(
        rows.bit_length() - 4, 0
    )  # Similar panels share a program, with at most an eighth more lanes.
    return min(-(-rows // step) * step, most)


def is_vectorized(target: Target) -> bool:
    """Whether series advance in lockstep. On a CPU it is faster to let each stop when it is done."""
    return is_accelerator(target.devices[0])


def fill_lanes(rows: Any, lanes: int) -> tuple[np.ndarray, Any]:
    """Repeat the last row of each array up to `lanes`, and say which rows are real."""
    count = len(jax.tree.leaves(rows)[0])
    if count < lanes:
        rows = jax.tree.map(lambda leaf: leaf[np.minimum(np.arange(lanes), count - 1)], rows)
    return np.arange(lanes) < count, rows


def over_series(function: Callable, width: int, active: Array, *arguments: Any) -> Any:
    """Map over the first axis, `width` rows at a time in lockstep. Inactive rows get arbitrary results."""
    width = min(width, len(active))
    if width == len(active) > 1:
        return jax.vmap(function)(*arguments)

    @jax.jit  # Traced once for both the shapes and the loop.
    def block(first: Array, arguments: Any) -> Any:
        rows = jax.tree.map(lambda leaf: lax.dynamic_slice_in_dim(leaf, first, width), arguments)
        if width > 1:
            return jax.vmap(function)(*rows)
        return jax.tree.map(lambda leaf: leaf[None], function(*jax.tree.map(lambda leaf: leaf[0], rows)))

    if len(active) == 1:
        return block(jnp.int32(0), arguments)

    def store(index: Array, results: Any) -> Any:
        found = block(index * width, arguments)
        return jax.tree.map(
            lambda old, new: lax.dynamic_update_slice_in_dim(old, new, index * width, 0), results, found
        )

    shapes = jax.eval_shape(block, jnp.int32(0), arguments)
    blank = jax.tree.map(lambda leaf: jnp.zeros((len(active), *leaf.shape[1:]), leaf.dtype), shapes)
    return lax.fori_loop(jnp.int32(0), -(-jnp.sum(active, dtype=jnp.int32) // width), store, blank)


def lockstep_width(lanes: int, target: Target, size: int) -> int:
    """How many tasks on `size` values each advance together under `vmap`.

    A GPU takes them all. A CPU takes a few, which share each FFT's set-up and fill its vector registers,
    as long as they fit its cache.
    """
    if is_vectorized(target):
        return lanes
    return math.gcd(lanes // len(target.devices), 1 << max(_VALUES_IN_LOCKSTEP // size, 1).bit_length() - 1)


def _map_chunk(function: Callable, static: tuple, width: int, active: Array, *arguments: Any) -> Any:
    return over_series(partial(function, *static), width, active, *arguments)


def map_chunk(
    function: Callable, static: tuple, rows: tuple, lanes: int, target: Target, width: int = 0
) -> Any:
    """`function(*static, *row)` for up to `lanes` rows of NumPy arrays, in float64."""
    count, size = len(jax.tree.leaves(rows)[0]), max(leaf[0].size for leaf in jax.tree.leaves(rows))
    static = function, static, width or lockstep_width(lanes, target, size)
    active, rows = fill_lanes(rows, lanes)
    return jax.tree.map(lambda leaf: leaf[:count], run_compiled(_map_chunk, static, (active, *rows), target))


def is_shared(lanes: int, target: Target) -> bool:
    """Whether the work is so small that a roomy program, which is there already, beats one made to measure."""
    return lanes == 1 and target.quick
