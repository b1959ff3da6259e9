"""Powers whose derivatives stay finite at zero."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def power_of_size(x: Array, power: ArrayLike) -> Array:
    """|x|^power. At x = 0 every derivative is taken to be zero."""
    return jnp.where(x == 0, 0, jnp.exp(power * jnp.log(jnp.abs(jnp.where(x == 0, 1, x)))))
