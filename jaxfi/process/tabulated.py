"""A stationary process that is given by an array of autocovariances."""

import dataclasses
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.numerics.fourier import cosine_sum
from jaxfi.numerics.pytrees import register_fields
from jaxfi.process.arrays import as_series
from jaxfi.process.base import Process


@dataclasses.dataclass(frozen=True)
class Tabulated(Process):
    covariances: Array
    sigma2: Array

    def as_one_model(self, *data: Array) -> Self:
        dtype = jnp.result_type(self.covariances, *data)
        return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), self)

    def is_valid(self, highest_d: float = 0.5) -> Array:
        return jnp.all(jnp.isfinite(self.covariances))

    def or_harmless(self, valid: Array) -> Self:
        white = jnp.arange(len(self.covariances)) == 0
        return dataclasses.replace(self, covariances=jnp.where(valid, self.covariances, white))

    def unit_acvf(self, n: int) -> Array:
        return self.covariances[:n]

    def spectrum(self, freqs: Array) -> Array:
        return self.sigma2 * cosine_sum(self.covariances, freqs) / (2 * np.pi)


register_fields(Tabulated, ("covariances", "sigma2"))


def tabulated(acvf: ArrayLike, lags: int, subject: str) -> Tabulated:
    """The process with the first so many of these autocovariances. `subject` says what needs them."""
    acvf = as_series(acvf)
    if acvf.ndim != 1 or len(acvf) < lags:
        raise InputError(f"acvf has shape {acvf.shape}; {subject} lags 0..{lags - 1}.")
    return Tabulated(acvf[:lags], jnp.ones((), acvf.dtype))
