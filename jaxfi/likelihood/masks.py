"""A mask of observed values, as the positions of the others."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.limits import MOST_GAPS


def missing_positions(mask: ArrayLike, n: int) -> Array:
    """(..., slots), padded with -1. The count under a traced mask is not known, so that takes n slots."""
    traced = isinstance(mask, jax.core.Tracer)
    observed = jnp.asarray(mask) if traced else np.asarray(mask)
    if observed.dtype != bool or observed.shape[-1:] != (n,):
        raise InputError(
            f"mask must be True where a value is observed, with a last axis of {n}. "
            f"It has type {observed.dtype} and shape {observed.shape}."
        )
    slots = n if traced else int((~observed).sum(axis=-1).max(initial=1))
    if slots > MOST_GAPS:
        remedy = (
            "Close over a NumPy mask, so that it is not traced." if traced else "Use a part of the series."
        )
        raise InputError(
            f"The mask needs room for {slots:,} missing values; the limit is {MOST_GAPS:,}. {remedy}"
        )
    first = jnp.argsort(jnp.asarray(observed), axis=-1, stable=True)[..., :slots]
    return jnp.where(jnp.take_along_axis(jnp.asarray(observed), first, axis=-1), -1, first)


def blanked(x: Array, positions: Array) -> Array:
    """x (n,) with zeros at those positions, whatever was there."""
    return x.at[jnp.where(positions < 0, len(x), positions)].set(0, mode="drop")
