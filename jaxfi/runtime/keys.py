"""Users' seeds and keys."""

import secrets
from numbers import Integral
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.runtime.settings import KEY_KIND, outside_user_settings

Seed = int | np.integer | Array | None
"""A seed or a JAX key. None draws afresh."""


@outside_user_settings()
def as_key(key: Any) -> Array:
    """A JAX key from one, from a seed, or from the system's entropy."""
    key = secrets.randbits(31) if key is None else key
    if isinstance(key, Integral):
        with jax.enable_x64(True):
            return jax.random.key(int(key) % 2**63, impl=KEY_KIND)
    if (
        isinstance(key, jax.Array)
        and key.shape == ()
        and jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key)
    ):
        # The programs take a kind of key that has two words.
        return jax.random.wrap_key_data(jax.random.key_data(key)[-2:], impl=KEY_KIND)
    if getattr(key, "dtype", None) == np.uint32 and key.shape in ((2,), (4,)):
        return jax.random.wrap_key_data(key[-2:], impl=KEY_KIND)
    raise InputError(f"key must be a whole number or jax.random.key(...), not {key!r}.")


def as_seed(key: Any) -> int:
    """A whole number that stands for a key, and is the same for a seed and for `jax.random.key` of it."""
    if isinstance(key, Integral) and not isinstance(key, bool):
        return int(key) % 2**63
    high, low = np.asarray(jax.random.key_data(as_key(key))).tolist()
    return (high << 32 | low) % 2**63
