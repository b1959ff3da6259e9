"""A family with its values, as a process."""

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.numerics.pytrees import register_fields
from jaxfi.parts.part import starts_of
from jaxfi.process.arrays import common_precision
from jaxfi.process.base import Process
from jaxfi.process.covariances import MOST_DIFFERENCES, differenced_acvf
from jaxfi.process.factors import distance_to_poles, memory_at_zero
from jaxfi.process.recurrence import Recurrence


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FamilyProcess(Process):
    """What calling a family gives. It is a pytree, and `process["hurst"]` is one of its values."""

    family: Any
    """A `ProcessFamily`, whose module imports this one."""
    values: Array
    sigma2: Array
    difference_acvf: Array | None = None
    """For a sum that describes a differenced series: see `Frequencies`."""

    __iter__ = None  # Or `__getitem__` would make it look like a list of processes.

    def __getitem__(self, name: str) -> Array:
        if name not in (*self.family.names, "sigma2"):
            raise InputError(f"The process has the values {', '.join(self.named())}, not {name!r}.")
        return self.named()[name]

    def named(self) -> dict[str, Array]:
        """The values, under the names that a fit gives them."""
        own = {name: self.values[..., at] for at, name in enumerate(self.family.names)}
        return own | {"sigma2": self.sigma2}

    @property
    def memory_at_zero(self) -> Array | None:
        return memory_at_zero(self.values[0], self._factors) if self.family.has_d else None

    @property
    def is_filter(self) -> bool:
        return self.family.is_filter

    @property
    def is_sum(self) -> bool:
        return self.family.is_sum

    def as_one_model(self, *data: Array) -> Self:
        if jnp.ndim(self.values) != 1 or jnp.ndim(self.sigma2):
            raise InputError("A process must hold one number for each value. Use jax.vmap to evaluate many.")
        dtype = common_precision(list(data), [self.values, self.sigma2])
        return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), self)

    def is_valid(self, highest_d: float = 0.5) -> Array:
        return self.family.is_valid(self.values, highest_d) & jnp.isfinite(self.sigma2) & (self.sigma2 > 0)

    def or_harmless(self, valid: Array) -> Self:
        values = jnp.where(valid, self.values, np.array(starts_of(self.family.blocks), self.dtype))
        return dataclasses.replace(self, values=values, sigma2=jnp.where(valid, self.sigma2, 1))

    def unit_acvf(self, n: int) -> Array:
        return self.family.acvf(self._relative_values, n, self.difference_acvf)

    @property
    def recurrence_lags(self) -> int | None:
        return self.family.recurrence_lags

    def recurrence(self, n: int) -> Recurrence:
        return self.family.recurrence(self._relative_values, n, self.difference_acvf)

    @property
    def error_scale(self) -> Array | float:
        return (
            self._relative_values[self.family.slices["errors"]][0]
            if self.family.has_errors
            else super().error_scale
        )

    def spectrum(self, freqs: Array) -> Array:
        density = self.family.density(self._relative_values, freqs.ravel(), self.difference_acvf)
        return self.sigma2 * density.reshape(freqs.shape)

    def differenced(self, count: Array | int, most: int = MOST_DIFFERENCES) -> Self:
        if not self.family.has_d:
            return self
        given = jnp.ones(1, self.dtype) if self.difference_acvf is None else self.difference_acvf
        return dataclasses.replace(
            self,
            values=self.values - count * (np.arange(len(self.values)) == 0).astype(self.dtype),
            difference_acvf=differenced_acvf(given, count, most) if self.is_sum else None,
        )

    def distance_to_poles(self, freqs: Array) -> Array:
        return distance_to_poles(self._factors, freqs)

    def weights(self, n: int, inverse: bool) -> Array:
        return self.family.weights(self.values, n, inverse) if self.is_filter else super().weights(n, inverse)

    @property
    def _factors(self) -> tuple:
        return self.family.poles.bind(self.values, self.family.slices)

    @property
    def _relative_values(self) -> Array:
        """The parameter values, with each term's variance as a multiple of sigma2."""
        is_relative = np.array([block.is_relative for block in self.family.blocks for _ in block.names], bool)
        return self.values / jnp.where(is_relative, self.sigma2, 1)

    def __repr__(self) -> str:
        shown = self.named() if hasattr(self.values, "shape") else {"values": self.values}
        return (
            f"<{self.family.describe({})}: {', '.join(f'{name}={value}' for name, value in shown.items())}>"
        )


register_fields(FamilyProcess, ("values", "sigma2", "difference_acvf"), static=("family",))
