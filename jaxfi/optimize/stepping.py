"""Loops that are written once, for one traced problem and for a NumPy batch of them with a leading axis.

Under a trace the loop is `lax.while_loop`. Outside one it is a plain loop around compiled functions, which
then need not be compiled again for each way of using them.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np
from jax import Array, lax

State = TypeVar("State")


def choose(mask: Array | np.ndarray, new: State, old: State) -> State:
    """`where` for each leaf of two pytrees, whose leading axes are the mask's."""
    if isinstance(mask, np.ndarray) and mask.all():
        return new
    xp = mask.__array_namespace__()
    return jax.tree.map(
        lambda a, b: xp.where(mask.reshape(mask.shape + (1,) * (b.ndim - mask.ndim)), a, b), new, old
    )


def pick(rows: State, index: Any) -> State:
    """For each problem, the entry at its index along the first axis after the batch's."""
    return jax.tree.map(lambda leaf: leaf[np.arange(len(index)), index] if index.ndim else leaf[index], rows)


def while_running(step: Callable[[Any], Any], state: State) -> State:
    """Apply `step` while the state's `running` is true. In a batch, each problem stops by itself."""
    current: Any = state
    if not isinstance(current.running, np.ndarray):
        if current.running.ndim == 0:
            return lax.while_loop(lambda now: now.running, step, current)
        return lax.while_loop(
            lambda now: now.running.any(), lambda now: choose(now.running, step(now), now), current
        )
    with np.errstate(all="ignore"):
        while current.running.any():
            current = choose(current.running, step(current), current)
    return current
