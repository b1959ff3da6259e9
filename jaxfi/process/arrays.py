"""Users' numbers as arrays of the right precision."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxfi.errors import InputError


def list_precision(leader: Any) -> DTypeLike:
    """A list has no precision of its own, so it takes that of the number beside it."""
    return np.float32 if getattr(leader, "dtype", None) == np.float32 else np.float64


def as_coefficients(values: Any, dtype: DTypeLike = np.float64) -> Any:
    """A vector of floats. Plain numbers stay in NumPy, so they keep their digits until they are used."""
    values = () if values is None else values
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)):
        return jnp.atleast_1d(jnp.asarray(values)) * 1.0
    return np.atleast_1d(np.asarray(values, dtype=np.result_type(getattr(values, "dtype", dtype), 1.0)))


def as_series(x: ArrayLike) -> Array:
    """Data as a floating-point array with time on its last axis."""
    if dataclasses.is_dataclass(x):
        raise InputError(f"The series is a {type(x).__name__}. Pass the process first, and then the data.")
    x = jnp.asarray(x)
    if x.ndim == 0 or x.shape[-1] == 0:
        raise InputError(f"The series has shape {x.shape}; pass at least one value, with time last.")
    if jnp.iscomplexobj(x):
        raise InputError("The series is complex; pass real numbers.")
    return x.astype(_float_type(x))


def check_length(n: int, name: str = "n") -> int:
    """A number of lags or observations, which must be known when a function is traced."""
    if not isinstance(n, int | np.integer) or n < 1:
        raise InputError(f"{name} must be a positive whole number (static under jit), not {n!r}.")
    return int(n)


def _has_precision(value: Array) -> bool:
    """Python numbers and integers have none."""
    kind = jax.typeof(value)
    return jnp.issubdtype(kind.dtype, jnp.floating) and not kind.weak_type


def _float_type(*values: Array) -> np.dtype:
    """At least float32, the least that the FFT takes."""
    return jnp.promote_types(jnp.result_type(*values, float), np.float32)


def common_precision(deciding: list[Array], others: list[Array]) -> np.dtype:
    """The floating-point type of those `deciding` values that have one, or else that of the `others`."""
    precise = [value for value in deciding if _has_precision(value)]
    return _float_type(*precise or [value for value in others if jnp.size(value)])
