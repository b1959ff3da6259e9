"""The family of white noise."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfi.parts.families.base import Frequencies, ProcessFamily, Spectrum
from jaxfi.parts.part import Block
from jaxfi.process.params import Params
from jaxfi.process.recurrence import Recurrence, of_white_noise


@dataclasses.dataclass(frozen=True)
class WhiteNoise(ProcessFamily):
    """Independent values. In a sum it is the last term, and its variance is `sigma2.noise`, as with `noise=True`."""

    name, is_filter = "noise", True

    @property
    def blocks(self) -> tuple[Block, ...]:
        return ()

    def bind(self, values: Array, sigma2: Array, difference_acvf: Array | None = None) -> Params:
        """As ARFIMA(0, 0, 0), whose solver needs no recursion."""
        return Params(values.sum(axis=-1), values, values, sigma2)

    def acvf(self, values: Array, n: int, difference_acvf: Array | None = None) -> Array:
        return (jnp.arange(n) == 0).astype(values.dtype)

    @property
    def recurrence_lags(self) -> int | None:
        return 0

    def recurrence(self, values: Array, n: int, difference_acvf: Array | None = None) -> Recurrence:
        return of_white_noise(jnp.ones((), values.dtype))

    def spectrum(self, at: Frequencies) -> Spectrum:
        return lambda values: (0.0, 1.0)

    def describe(self, fixed: Mapping[str, float]) -> str:
        return "white noise"

    def saved(self) -> dict[str, Any]:
        return {"kind": "WhiteNoise"}


@dataclasses.dataclass(frozen=True)
class KnownErrors(ProcessFamily):
    """The last term of a sum, for errors of measurement whose variances come with the data.

    The block filter adds those to its diagonal, so the term has no autocovariances. Its spectrum is that of errors of
    unit variance, which guides the search for modes.
    """

    name, blocks, recurrence_lags = "errors", (), 0

    def acvf(self, values: Array, n: int, difference_acvf: Array | None = None) -> Array:
        return jnp.zeros(n, values.dtype)

    def recurrence(self, values: Array, n: int, difference_acvf: Array | None = None) -> Recurrence:
        return of_white_noise(jnp.zeros((), values.dtype))

    def spectrum(self, at: Frequencies) -> Spectrum:
        return lambda values: (0.0, 1.0)

    def describe(self, fixed: Mapping[str, float]) -> str:
        return "known errors"

    def saved(self) -> dict[str, Any]:
        raise NotImplementedError("A file holds the errors with the data.")
