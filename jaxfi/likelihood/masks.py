"""A mask of observed values, as the positions of the others."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_count
from jaxfi.errors import InputError
from jaxfi.limits import MOST_GAPS
from jaxfi.process.solvers.gaps import Gaps

_TOO_MANY = -2
"""In place of every position, where a traced mask has more gaps than there is room for."""


def checked_mask(mask: ArrayLike, shape: tuple[int, ...]) -> Array | np.ndarray:
    """The mask of data of this shape, in NumPy unless it is traced."""
    observed = jnp.asarray(mask) if isinstance(mask, jax.core.Tracer) else np.asarray(mask)
    if observed.dtype != bool or observed.shape[-1:] != shape[-1:]:
        raise InputError(
            f"mask must be True where a value is observed, with a last axis of {shape[-1]}. "
            f"It has type {observed.dtype} and shape {observed.shape}."
        )
    if any(a != b and 1 not in (a, b) for a, b in zip(observed.shape[::-1], shape[::-1], strict=False)):
        raise InputError(
            f"mask has shape {observed.shape}, but x has {shape}. Give one row, or one for each."
        )
    return observed


def missing_positions(
    mask: ArrayLike | None, shape: tuple[int, ...], max_gaps: int | None = None, model: Any = None
) -> Array:
    """(..., slots), padded with -1. A traced mask takes `max_gaps` slots, or else one for each value.

    There is no limit on the slots if `model`, a process or a family, has a recurrence for the block filter.
    """
    if mask is None:
        return jnp.zeros(0, jnp.int32)
    observed, room = checked_mask(mask, shape), shape[-1]
    room = room if max_gaps is None else min(check_count("max_gaps", max_gaps, least=1), room)
    traced, counts = not isinstance(observed, np.ndarray), (~observed).sum(axis=-1)
    slots = room if traced else max(int(counts.max(initial=0)), 1)
    if slots > room:
        raise InputError(f"The mask has {slots:,} missing values, but max_gaps is {max_gaps}. Raise it.")
    if slots > MOST_GAPS and (model is None or model.recurrence_lags is None):
        remedy = (
            "Bound them with max_gaps=, or close over a NumPy mask."
            if traced
            else "Use a part of the series."
        )
        raise InputError(
            f"The mask needs room for {slots:,} missing values; the limit is {MOST_GAPS:,}. {remedy}"
        )
    first = jnp.argsort(jnp.asarray(observed), axis=-1, stable=True)[..., :slots]
    positions = jnp.where(jnp.take_along_axis(jnp.asarray(observed), first, axis=-1), -1, first)
    return jnp.where(counts[..., None] > slots, _TOO_MANY, positions).astype(jnp.int32)


def blanked(x: Array, positions: Array) -> Array:
    """x (..., n) with zeros at those positions, whatever was there. It is all NaN if they did not fit their slots."""
    if len(positions) == 0:
        return x
    zeroed = x.at[..., jnp.where(positions < 0, x.shape[-1], positions)].set(0, mode="drop")
    return jnp.where(positions[0] == _TOO_MANY, jnp.nan, zeroed)


def gaps_at(positions: Array, dtype: np.dtype, room: int = 0) -> Gaps | None:
    """The gaps of an undifferenced series, with room for so many differences; None if there was no mask."""
    return Gaps(positions, jnp.zeros(room, dtype), jnp.int32(0)) if len(positions) else None


def unbroken_mask(mask: ArrayLike, shape: tuple[int, ...], reason: str) -> Array | np.ndarray:
    """A mask whose missing values all lie at the ends. `reason` says why a gap inside cannot be allowed."""
    observed = checked_mask(mask, shape)
    if isinstance(observed, np.ndarray) and not is_unbroken(observed).all():
        raise InputError(f"The mask may leave values out only at the ends of a series, since {reason}")
    return observed


def is_unbroken(observed: Array | np.ndarray) -> Array | np.ndarray:
    """Whether the observed values of each series form one run."""
    return observed[..., 0] + (observed[..., 1:] & ~observed[..., :-1]).sum(axis=-1) == 1
