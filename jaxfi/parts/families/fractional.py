"""The ARFIMA family."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Self

import jax.numpy as jnp
from jax import Array

from jaxfi.parts.families.base import Frequencies, ProcessFamily, Spectrum, checked_name
from jaxfi.parts.part import Block
from jaxfi.parts.poles import STATIONARY_D, Poles
from jaxfi.parts.short_memory import ShortMemory, short_memory
from jaxfi.process.factors import are_stationary, pole_strengths
from jaxfi.process.params import Params
from jaxfi.process.recurrence import Recurrence

D = Block("d", ["d"], limits=STATIONARY_D, strict=True, advice="Try another value of diff.")
"""The memory parameter d. An estimation method may widen its limits past the stationary range."""


@dataclasses.dataclass(frozen=True, init=False)
class Fractional(ProcessFamily):
    """The ARFIMA(p, d, q) family, for sums and products. `Model(y, Fractional(1, 1))` is `ARFIMA(y, 1, 1)`.

    Args:
        p: The AR order, or a list of lags.
        q: The MA order, or a list of lags.
        d: A value to hold d at. `Fractional(p=1, d=0)` is an autoregression.
        name: The suffix of its parameters, if it is not the first term of a sum.
    """

    short_memory: ShortMemory
    poles: Poles
    d: float | None
    name: str | None
    has_d = is_filter = True

    def __init__(
        self,
        p: int | Sequence[int] = 0,
        q: int | Sequence[int] = 0,
        d: float | None = None,
        *,
        name: str | None = None,
    ) -> None:
        vars(self).update(short_memory=short_memory(p, q), poles=Poles(), d=d, name=checked_name(name))

    @property
    def is_plain(self) -> bool:  # type: ignore[override]
        return not self.poles

    @property
    def blocks(self) -> tuple[Block, ...]:
        return D, *self.short_memory.blocks, *self.poles.blocks

    def bind(self, values: Array, sigma2: Array, difference_acvf: Array | None = None) -> Params:
        factors = self.short_memory.factors(values, self.slices)
        return Params(values[..., 0], *factors, sigma2, self.poles.bind(values, self.slices))

    def acvf(self, values: Array, n: int, difference_acvf: Array | None = None) -> Array:
        return self._unit(values).unit_acvf(n)

    @property
    def recurrence_lags(self) -> int | None:
        return None if self.poles else self.short_memory.reach("ar") + self.short_memory.reach("ma")

    def recurrence(self, values: Array, n: int, difference_acvf: Array | None = None) -> Recurrence:
        return self._unit(values).recurrence(n)

    def spectrum(self, at: Frequencies) -> Spectrum:
        arma_gain = self.short_memory.gain(at.freqs, self.slices)

        def spectrum(values: Array) -> tuple[Array, Array | float]:
            rest = arma_gain(values)
            for factor in self.poles.bind(values, self.slices):
                rest = rest * factor.gain(at.freqs, at.nobs) ** -factor.d
            return values[0], rest

        return spectrum

    def is_valid(self, values: Array, highest_d: float) -> Array:
        return self._unit(values).is_valid(highest_d)

    def has_stationary_poles(self, values: Array, highest_d: float) -> Array | bool:
        return not self.poles or are_stationary(values[0], self.poles.bind(values, self.slices), highest_d)

    def log_distance_to_infinite_variance(self, values: Array) -> Array:
        """The variance of the sample mean grows as 1 / (1 - 2d). So do those of the sine and cosine at other poles."""
        if not self.poles:
            return jnp.log(1 - 2 * values[0]) / 2
        logs = jnp.log(1 - 2 * pole_strengths(values[0], self.poles.bind(values, self.slices)))
        return logs[0] / 2 + logs[1:].sum()

    def with_factors(self, seasonal: Any, poles: Poles) -> Self:
        return self.changed(short_memory=self.short_memory.with_seasonal(seasonal), poles=poles)

    @property
    def held(self) -> dict[str, float]:
        return {} if self.d is None else {"d": self.d}

    def without_held(self) -> Self:
        return self.changed(d=None)

    def describe(self, fixed: Mapping[str, float]) -> str:
        return (
            "ARFIMA"
            + self.short_memory.describe(f"{fixed['d']:g}" if "d" in fixed else "d")
            + self.poles.describe()
        )

    def arguments(self) -> dict[str, Any]:
        return self.short_memory.arguments() | self.poles.arguments()

    def saved(self) -> dict[str, Any]:
        return {"kind": "Fractional", "name": self.name} | self.short_memory.arguments() | self.poles.saved()

    def _unit(self, values: Array) -> Params:
        return self.bind(values, jnp.ones((), values.dtype)).as_one_model(values)
